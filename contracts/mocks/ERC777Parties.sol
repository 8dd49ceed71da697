// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {LockMintMath} from "../apps/LockMintMath.sol";
import {ERC777Base} from "../tokens/erc777/ERC777Base.sol";
import {ERC777Operators} from "../tokens/erc777/ERC777Operators.sol";
import {ERC777Registry} from "../tokens/erc777/ERC777Registry.sol";
import {ISendAuthorizer} from "../tokens/erc777/ISendAuthorizer.sol";

/// @notice A contract account with no hook, which makes several calls in one transaction.
contract ERC777BareAccount {
    function run(address[] calldata targets, bytes[] calldata calls) external {
        for (uint256 i = 0; i < targets.length; ++i) {
            Address.functionCall(targets[i], calls[i]);
        }
    }
}

/// @notice Logs both hooks with the balances that they see, refuses on cue, and makes one call from inside a hook.
contract ERC777HookedAccount is ERC777BareAccount {
    struct Plan {
        address target;
        bytes data;
    }

    mapping(bytes4 hook => Plan) private _plans;

    event Hooked(bytes call, uint256 fromBalance, uint256 toBalance);
    event Reentered(bool success, bytes reply);

    error HookRefused();

    constructor() {
        ERC777Registry.register(ERC777Registry.SENDER);
        ERC777Registry.register(ERC777Registry.RECIPIENT);
    }

    function arm(bytes4 hook, address target, bytes calldata data) external {
        _plans[hook] = Plan(target, data);
    }

    function tokensToSend(address, address from, address to, uint256, bytes calldata data, bytes calldata) external {
        _hook(from, to, data);
    }

    function tokensReceived(address, address from, address to, uint256, bytes calldata data, bytes calldata) external {
        _hook(from, to, data);
    }

    function canImplementInterfaceForAddress(bytes32, address) external pure returns (bytes32) {
        return keccak256("ERC1820_ACCEPT_MAGIC");
    }

    /// @dev The cue to refuse is the hook's own selector as `data`.
    function _hook(address from, address to, bytes calldata data) private {
        if (data.length == 4 && bytes4(data) == msg.sig) revert HookRefused();
        emit Hooked(msg.data, IERC20(msg.sender).balanceOf(from), IERC20(msg.sender).balanceOf(to));

        Plan memory plan = _plans[msg.sig];
        if (plan.target == address(0)) return;
        delete _plans[msg.sig];
        (bool success, bytes memory reply) = plan.target.call(plan.data);
        emit Reentered(success, reply);
    }
}

/// @notice A wallet's hook that refuses every token.
contract ERC777RefusingHook {
    function tokensReceived(address, address, address, uint256, bytes calldata, bytes calldata) external pure {
        // solhint-disable-next-line gas-custom-errors
        revert("not wanted");
    }

    function canImplementInterfaceForAddress(bytes32, address) external pure returns (bytes32) {
        return keccak256("ERC1820_ACCEPT_MAGIC");
    }
}

/// @notice Serves anyone, and logs what it is asked.
contract ERC777OpenAuthorizer is ISendAuthorizer {
    event Asked(address to, uint256 value, bytes data);

    function authorizeSend(address to, uint256 value, bytes calldata data) external {
        emit Asked(to, value, data);
    }

    function agreesToServe(address, address) external pure returns (bool) {
        return true;
    }
}

/// @notice Burns one unit of whatever it delivers.
contract ERC777LossyToken is ERC777Base {
    constructor() ERC20("Lossy", "LOSS") ERC777Operators(new address[](0)) ERC777Base(1) {
        _mintWithHook(msg.sender, 1000, true);
    }

    function _update(address from, address to, uint256 amount) internal override {
        super._update(from, to, amount);
        super._update(to, address(0), 1);
    }
}

contract LockMintMathHarness {
    function timeMultiplier(uint256 age, uint256 start, uint256 span) external pure returns (uint256) {
        return LockMintMath.timeMultiplier(age, start, span);
    }

    function burnMultiplier(uint256 ownRatio, uint256 globalRatio) external pure returns (uint256) {
        return LockMintMath.burnMultiplier(ownRatio, globalRatio);
    }

    function mintAmount(uint256 locked, uint256 blocks, uint256 burn, uint256 time) external pure returns (uint256) {
        return LockMintMath.mintAmount(locked, blocks, burn, time);
    }
}
