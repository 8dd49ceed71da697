// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {PushBank, SilentBank} from "./PlainHolders.sol";

contract OwnedAccount is Ownable(msg.sender) {
    receive() external payable {}

    function execute(address to, uint256 value, bytes calldata data) external onlyOwner {
        Address.verifyCallResult(_call(to, value, data), "");
    }

    function executeBatch(address[] calldata to, bytes[] calldata data) external onlyOwner {
        for (uint256 i = 0; i < to.length; ++i) Address.functionCall(to[i], data[i]);
    }

    function _call(address to, uint256 value, bytes calldata data) private returns (bool success) {
        (success, ) = to.call{value: value}(data);
    }
}

struct AccountCall {
    address to;
    bytes data;
}

/// @dev An account of another shape: a private owner, a list of calls, and the factory that made it.
contract FactoryAccount {
    address private _keeper = msg.sender;

    error NotKeeper();

    function perform(AccountCall[] calldata calls) external {
        if (msg.sender != _keeper) revert NotKeeper();
        for (uint256 i = 0; i < calls.length; ++i) Address.functionCall(calls[i].to, calls[i].data);
    }

    function factory() external pure returns (address) {
        return address(0xfac);
    }
}

/// @dev Looks like an account, but makes anyone's calls, as Multicall3 does.
contract PublicMulticall {
    function aggregate(AccountCall[] calldata calls) external {
        for (uint256 i = 0; i < calls.length; ++i) Address.functionCall(calls[i].to, calls[i].data);
    }
}

/// @dev Moves its callers' tokens. Only its owner's way to make any call resembles an account's.
contract PayingRouter is Ownable(msg.sender) {
    function pay(IERC20 token, address to, uint256 amount) external {
        _take(token, amount);
        SafeERC20.safeTransfer(token, to, amount);
    }

    function depositTo(SilentBank bank, IERC20 token, uint256 amount) external {
        _take(token, amount);
        token.approve(address(bank), amount);
        bank.deposit(token, msg.sender, amount);
    }

    function pushTo(PushBank bank, IERC20 token, uint256 amount) external {
        SafeERC20.safeTransferFrom(token, msg.sender, address(bank), amount);
        bank.credit(token, msg.sender, amount);
    }

    function adminCall(address to, bytes calldata data) external onlyOwner {
        Address.functionCall(to, data);
    }

    function _take(IERC20 token, uint256 amount) private {
        SafeERC20.safeTransferFrom(token, msg.sender, address(this), amount);
    }
}

contract PayingPool {
    address public token0;

    function swap(IERC20 token, address to, uint256 amount) external {
        SafeERC20.safeTransfer(token, to, amount);
    }
}

contract OneOffPayer {
    constructor(address payable to) payable {
        Address.sendValue(to, msg.value);
    }
}

/// @dev Pays whoever was queued, so the paying call does not name the payee.
contract PayoutQueue is Ownable(msg.sender) {
    address payable private _next;

    function queue(address payable to) external payable onlyOwner {
        _next = to;
    }

    function payNext() external onlyOwner {
        Address.sendValue(_next, address(this).balance);
    }
}

/// @dev Pays with what it is sent, by way of a second contract.
contract TwoHopSender {
    function pay(address payable to) external payable {
        new OneOffPayer{value: msg.value}(to);
    }
}
