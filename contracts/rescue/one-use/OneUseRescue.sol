// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice An implementation for one proxy that makes one fixed list of transfers, once, and puts the old code back.
/// @dev It writes nothing to the proxy's storage but the implementation slot. Its functions answer only through that
/// proxy; every other call, and every call through another proxy on the same beacon, goes to the old implementation.
/// That is why it dispatches by hand: a Solidity function would shadow the old code's function of the same selector.
contract OneUseRescue {
    /// @param kind 0 native coin, 1 `transfer(to, amount)`, 2 ERC-721, 3 ERC-1155, 4 `transferPunk(to, id)`.
    struct Item {
        uint8 kind;
        address token;
        address to;
        uint256 id;
        uint256 amount;
    }

    bytes4 private constant RESCUE = bytes4(keccak256("rescueOnce((uint8,address,address,uint256,uint256)[],uint256)"));
    bytes4 private constant INSTALLED = bytes4(keccak256("oneUseRescue()"));
    bytes4 private constant SPEND = bytes4(keccak256("spend()"));
    bytes4 private constant UPGRADE_TO = bytes4(keccak256("upgradeTo(address)"));
    bytes4 private constant PROXIABLE_UUID = bytes4(keccak256("proxiableUUID()"));
    /// @dev A cold account, a value transfer and a new account, which a call pays before it forwards any gas.
    uint256 private constant CALL_OVERHEAD = 45_000;

    address private immutable SELF = address(this);
    address private immutable PROXY;
    address private immutable PREVIOUS;
    bytes32 private immutable SLOT;
    bytes32 private immutable PLAN;

    /// @dev In this contract's own storage, never the proxy's.
    bool private _spent;

    event Upgraded(address indexed implementation);
    event RescueSkipped(uint256 indexed index);

    error OneUseRescueNotPlanned();
    error OneUseRescueSpent();
    error OneUseRescueInsufficientGas(uint256 available, uint256 needed);

    /// @param slot Where `proxy` keeps its implementation; zero if a beacon does, whose owner then restores it.
    /// @param plan The hash of the one calldata that makes the transfers.
    constructor(address proxy, address previous, bytes32 slot, bytes32 plan) {
        PROXY = proxy;
        PREVIOUS = previous;
        SLOT = slot;
        PLAN = plan;
    }

    // solhint-disable-next-line no-complex-fallback
    receive() external payable {
        if (address(this) == SELF) revert OneUseRescueNotPlanned();
        _delegate("");
    }

    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory) {
        if (address(this) == SELF) return _answerDirectly();
        if (address(this) == PROXY) {
            if (msg.sig == RESCUE) return _rescue(data);
            if (msg.sig == INSTALLED) return abi.encode(SELF);
            // UUPS 4.1 to 4.4 test this way back during an upgrade, and then install the new code for good.
            // Anyone may take it, since it leads only to the code that was there.
            if (SLOT != 0 && keccak256(data) == keccak256(abi.encodeWithSelector(UPGRADE_TO, PREVIOUS))) {
                _restore();
                return "";
            }
        }
        return _delegate(data);
    }

    function _delegate(bytes memory data) private returns (bytes memory) {
        (bool success, bytes memory reply) = PREVIOUS.delegatecall(data);
        return _returned(success, reply);
    }

    /// @dev Nothing is delegated from here, so the old code can never run on, or destroy, this contract.
    function _answerDirectly() private returns (bytes memory) {
        if (msg.value == 0 && msg.sig == PROXIABLE_UUID) return abi.encode(SLOT);
        if (msg.sig != SPEND || msg.sender != PROXY) revert OneUseRescueNotPlanned();
        if (_spent) revert OneUseRescueSpent();
        _spent = true;
        return "";
    }

    function _rescue(bytes calldata data) private returns (bytes memory) {
        if (keccak256(data) != PLAN || msg.value != 0) revert OneUseRescueNotPlanned();
        (bool success, bytes memory reply) = SELF.call(abi.encodeWithSelector(SPEND));
        _returned(success, reply);
        // The old code is back before any token or recipient runs.
        if (SLOT != 0) _restore();

        (Item[] memory items, uint256 gasPerItem) = abi.decode(data[4:], (Item[], uint256));
        for (uint256 i = 0; i < items.length; ++i) {
            if (!_transfer(items[i], gasPerItem)) emit RescueSkipped(i);
        }
        return "";
    }

    /// @dev The reply is not read, so it cannot be used to waste gas. Whoever planned this judges it by balances.
    function _transfer(Item memory item, uint256 gasPerItem) private returns (bool success) {
        bytes memory data = _calldataOf(item);
        (address target, uint256 value) = item.kind == 0 ? (item.to, item.amount) : (item.token, 0);
        // Otherwise a caller could use up the one use with too little gas for the transfers.
        uint256 needed = gasPerItem + gasPerItem / 63 + CALL_OVERHEAD;
        if (gasleft() < needed) revert OneUseRescueInsufficientGas(gasleft(), needed);
        assembly ("memory-safe") {
            success := call(gasPerItem, target, value, add(data, 32), mload(data), 0, 0)
        }
    }

    function _restore() private {
        (bytes32 slot, address previous) = (SLOT, PREVIOUS);
        assembly ("memory-safe") {
            sstore(slot, previous)
        }
        emit Upgraded(previous);
    }

    function _calldataOf(Item memory item) private view returns (bytes memory) {
        if (item.kind == 0) return "";
        if (item.kind == 1) return abi.encodeWithSignature("transfer(address,uint256)", item.to, item.amount);
        if (item.kind == 4) return abi.encodeWithSignature("transferPunk(address,uint256)", item.to, item.id);
        if (item.kind == 2) {
            return abi.encodeWithSignature("safeTransferFrom(address,address,uint256)", PROXY, item.to, item.id);
        }
        string memory signature = "safeTransferFrom(address,address,uint256,uint256,bytes)";
        return abi.encodeWithSignature(signature, PROXY, item.to, item.id, item.amount, "");
    }

    function _returned(bool success, bytes memory reply) private pure returns (bytes memory) {
        if (success) return reply;
        assembly ("memory-safe") {
            revert(add(reply, 32), mload(reply))
        }
    }
}
