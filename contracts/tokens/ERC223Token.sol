// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {AccountKind} from "./base/AccountKind.sol";
import {FixedSupplyToken} from "./base/FixedSupplyToken.sol";
import {IERC223} from "./interfaces/IERC223.sol";
import {IERC223LegacyRecipient} from "./interfaces/IERC223LegacyRecipient.sol";
import {IERC223Recipient} from "./interfaces/IERC223Recipient.sol";

/// @notice An ERC-20 and ERC-223 token that reaches a contract only if its hook accepts, or it pulls the tokens itself.
/// @dev WARNING: `transfer` and `transferFrom` call the recipient, once the balances have moved. A contract written
/// for plain ERC-20 may not expect that re-entry. A contract with no hook, such as a Safe, cannot be sent the token:
/// it must be approved, and call `transferFrom`. An EIP-7702 account is a wallet, and is not called.
contract ERC223Token is FixedSupplyToken, IERC223 {
    /// @dev No recipient has this function, so only a fallback function answers it.
    bytes4 private constant UNKNOWN_SELECTOR = bytes4(keccak256("ERC223Token: not a function"));

    /// @notice `to` has no ERC-223 hook, refused without a reason, or has a fallback function that accepts anything.
    error ERC223NotAccepted(address to);

    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) FixedSupplyToken(name_, symbol_, supply, admin, disallowedTokens_, mutableList) {
        emit IERC223.Transfer(address(0), admin, supply, "");
    }

    /// @inheritdoc IERC223
    function transfer(address to, uint256 value, bytes calldata data) external returns (bool) {
        _send(msg.sender, to, value, data);
        return true;
    }

    /// @notice The same, with empty data.
    function transfer(address to, uint256 value) public virtual override returns (bool) {
        _send(msg.sender, to, value, "");
        return true;
    }

    /// @notice Calls the hook as `transfer` does, unless the recipient is the caller, which knows of the tokens.
    function transferFrom(address from, address to, uint256 value) public virtual override returns (bool) {
        _spendAllowance(from, msg.sender, value);
        if (to == msg.sender) _move(from, to, value, "");
        else _send(from, to, value, "");
        return true;
    }

    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return interfaceId == type(IERC223).interfaceId || super.supportsInterface(interfaceId);
    }

    function _send(address from, address to, uint256 value, bytes memory data) private {
        _move(from, to, value, data);
        if (AccountKind.isContract(to) && !_accepts(to, abi.encode(from, value, data))) revert ERC223NotAccepted(to);
    }

    function _move(address from, address to, uint256 value, bytes memory data) private {
        _transfer(from, to, value);
        emit IERC223.Transfer(from, to, value, data);
    }

    function _accepts(address to, bytes memory arguments) private returns (bool) {
        bytes4 hook = IERC223Recipient.tokenReceived.selector;
        (bool returned, bytes32 answer, ) = LowLevelCall.callReturn64Bytes(to, bytes.concat(hook, arguments));
        // Whatever returns another answer would let the older hook through as well, so that is not tried.
        if (returned) return LowLevelCall.returnDataSize() >= 32 && answer == bytes32(hook);
        _bubbleReason();

        // The older hook gives no answer, so it counts only where an unknown function fails. This call leaves no
        // trace: either it reverts, or the transfer does.
        if (LowLevelCall.callNoReturn(to, bytes.concat(UNKNOWN_SELECTOR, arguments))) return false;
        bytes4 olderHook = IERC223LegacyRecipient.tokenFallback.selector;
        returned = LowLevelCall.callNoReturn(to, bytes.concat(olderHook, arguments));
        if (!returned) _bubbleReason();
        return returned;
    }

    /// @dev A missing function reverts with no data, so a reason is a refusal.
    function _bubbleReason() private pure {
        if (LowLevelCall.returnDataSize() != 0) LowLevelCall.bubbleRevert();
    }
}
