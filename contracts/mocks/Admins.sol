// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev Its owner names the recipient, so each refund is one transaction.
contract DirectRescuer is Ownable {
    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, to, amount);
    }

    function rescueETH(address payable to, uint256 amount) external onlyOwner {
        Address.sendValue(to, amount);
    }
}

/// @dev It never reads its own balance, so its code alone shows that it ignores the coin.
contract UncountingRescuer is Ownable {
    error NotSent();

    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, to, amount);
    }

    function rescueETH(address payable to, uint256 amount) external onlyOwner {
        (bool sent, ) = to.call{value: amount}("");
        if (!sent) revert NotSent();
    }
}

/// @dev It pays only its owner, so refunds pass through that wallet.
contract WalletRescuer is Ownable {
    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function recoverERC20(IERC20 token, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, msg.sender, amount);
    }

    function recoverETH(uint256 amount) external onlyOwner {
        Address.sendValue(payable(msg.sender), amount);
    }
}

/// @dev Its exit can be opened to everyone, with no event and in no early storage slot.
contract OpeningExit is Ownable {
    mapping(uint256 key => bool) private _flags;

    constructor(address admin) Ownable(admin) {}

    function open() external {
        _flags[0] = true;
    }

    function sweep(IERC20 token, address to, uint256 amount) external {
        if (!_flags[0]) _checkOwner();
        SafeERC20.safeTransfer(token, to, amount);
    }
}

/// @dev Names its admin by `defaultAdmin()` alone.
contract DefaultAdminHolder {
    address public defaultAdmin;

    constructor(address admin) {
        defaultAdmin = admin;
    }

    function setDefaultAdmin(address admin) external {
        defaultAdmin = admin;
    }
}
