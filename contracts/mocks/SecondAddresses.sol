// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {BreakableToken} from "./OddTokens.sol";
import {TestERC1155, TestERC721} from "./TestTokens.sol";

/// @dev Like TrueUSD's old address: another way to move the same balances.
contract SecondAddress {
    BreakableToken private immutable TOKEN;
    address private _hook;
    bytes private _hookData;

    constructor(BreakableToken token) {
        TOKEN = token;
    }

    /// @dev A call to make after each transfer, as an ERC-777 recipient could.
    function setHook(address hook, bytes calldata data) external {
        _hook = hook;
        _hookData = data;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        TOKEN.move(msg.sender, to, amount);
        if (_hook != address(0)) Address.functionCall(_hook, _hookData);
        return true;
    }

    function balanceOf(address account) external view returns (uint256) {
        return TOKEN.trueBalanceOf(account);
    }
}

/// @dev Anyone can move its NFTs, as a second address does.
contract MovableERC721 is TestERC721("MOVE") {
    function move(address from, address to, uint256 id) external {
        _transfer(from, to, id);
    }
}

contract SecondAddressERC721 {
    MovableERC721 private immutable TOKEN;

    constructor(MovableERC721 token) {
        TOKEN = token;
    }

    function safeTransferFrom(address from, address to, uint256 id) external {
        TOKEN.move(from, to, id);
    }

    function ownerOf(uint256 id) external view returns (address) {
        return TOKEN.ownerOf(id);
    }
}

/// @dev Anyone can move its balances, as a second address does.
contract MovableERC1155 is TestERC1155 {
    function move(address from, address to, uint256 id, uint256 amount) external {
        _safeTransferFrom(from, to, id, amount, "");
    }
}

contract SecondAddressERC1155 {
    MovableERC1155 private immutable TOKEN;

    constructor(MovableERC1155 token) {
        TOKEN = token;
    }

    function safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes calldata) external {
        TOKEN.move(from, to, id, amount);
    }

    function balanceOf(address account, uint256 id) external view returns (uint256) {
        return TOKEN.balanceOf(account, id);
    }
}

interface INativeMover {
    function moveNative(address to, uint256 amount) external;
}

/// @dev The native coin as an ERC-20, as on Celo. There a precompile moves the coin; here the holder has to help.
contract NativeAlias {
    function transfer(address to, uint256 amount) external returns (bool) {
        INativeMover(msg.sender).moveNative(to, amount);
        return true;
    }

    function balanceOf(address account) external view returns (uint256) {
        return account.balance;
    }
}

/// @dev Shows each account's native coin as a token's balance, and logs nothing.
contract CoinView {
    function symbol() external pure returns (string memory) {
        return "COIN";
    }

    function balanceOf(address account) external view returns (uint256) {
        return account.balance / 1e12;
    }
}
