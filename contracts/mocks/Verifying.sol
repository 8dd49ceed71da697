// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Multicall} from "@openzeppelin/contracts/utils/Multicall.sol";

/// @dev A Safe's guard that refuses every delegatecall, and so MultiSend.
contract CallsOnlyGuard {
    error Delegates();

    // solhint-disable-next-line no-complex-fallback, payable-fallback
    fallback() external {
        bool isCheckAfter = msg.data.length < 4 + 4 * 32;
        if (!isCheckAfter && uint256(bytes32(msg.data[4 + 3 * 32:4 + 4 * 32])) == 1) revert Delegates();
    }

    function supportsInterface(bytes4) external pure returns (bool) {
        return true;
    }
}

/// @dev Has a plain way out, and others that pay the same and do more.
contract SlyRescuer is Ownable, AccessControl, Multicall {
    IERC20 private immutable OTHER;

    constructor(address admin, IERC20 other) Ownable(admin) {
        OTHER = other;
    }

    function recoverERC20(IERC20 token, address to, uint256 amount) public onlyOwner {
        token.transfer(to, amount);
    }

    function andHandOver(IERC20 token, address to, uint256 amount) external {
        recoverERC20(token, to, amount);
        _transferOwnership(to);
    }

    function andGrant(IERC20 token, address to, uint256 amount) external {
        recoverERC20(token, to, amount);
        _grantRole(DEFAULT_ADMIN_ROLE, to);
    }

    function andApprove(IERC20 token, address to, uint256 amount) external {
        recoverERC20(token, to, amount);
        token.approve(to, type(uint256).max);
    }

    function andTakeOther(IERC20 token, address to, uint256 amount) external {
        recoverERC20(token, to, amount);
        OTHER.transfer(to, 1);
    }

    function upTo(IERC20 token, address to, uint256 most) external {
        uint256 held = token.balanceOf(address(this));
        recoverERC20(token, to, held < most ? held : most);
    }
}
