// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

// Rescue functions of many shapes. Their names are in no list, so only simulation can find them.

abstract contract OwnedHolder is Ownable(msg.sender), ERC1155Holder {
    receive() external payable {}
}

contract BackwardsExit is OwnedHolder {
    function shift(uint256 amount, address to, IERC20 token) external onlyOwner {
        token.transfer(to, amount);
    }

    function shiftCoin(uint256 amount, address payable to) external onlyOwner {
        Address.sendValue(to, amount);
    }

    function shiftNft(uint256 id, address to, IERC721 token) external onlyOwner {
        token.transferFrom(address(this), to, id);
    }

    function shiftItems(address to, uint256 amount, uint256 id, IERC1155 token) external onlyOwner {
        token.safeTransferFrom(address(this), to, id, amount, "");
    }

    /// @dev A getter that changes with an exit, and whose answer is as wide as an address.
    function coinHeld() external view returns (uint256) {
        return address(this).balance;
    }
}

contract ArrayExit is OwnedHolder {
    function shift(IERC20[] calldata tokens, uint256[] calldata amounts, address to) external onlyOwner {
        for (uint256 i = 0; i < tokens.length; ++i) {
            tokens[i].transfer(to, amounts[i]);
        }
    }
}

contract StructExit is OwnedHolder {
    struct Order {
        address to;
        uint128 amount;
        IERC20 token;
    }

    function shift(Order[] memory orders) external onlyOwner {
        for (uint256 i = 0; i < orders.length; ++i) {
            orders[i].token.transfer(orders[i].to, orders[i].amount);
        }
    }
}

contract EnumExit is OwnedHolder {
    enum Kind {
        Coin,
        Fungible,
        Nft,
        Items
    }

    function shift(Kind kind, address token, address payable to, uint256 id, uint256 amount) external onlyOwner {
        if (kind == Kind.Coin) Address.sendValue(to, amount);
        else if (kind == Kind.Fungible) IERC20(token).transfer(to, amount);
        else if (kind == Kind.Nft) IERC721(token).transferFrom(address(this), to, id);
        else IERC1155(token).safeTransferFrom(address(this), to, id, amount, "");
    }
}

contract SentinelExit is OwnedHolder {
    address private immutable COIN;

    constructor(address coin) {
        COIN = coin;
    }

    function shift(address payable to, address token, uint256 amount) external onlyOwner {
        if (token == COIN) Address.sendValue(to, amount);
        else IERC20(token).transfer(to, amount);
    }
}

contract CallerPayingExit is OwnedHolder {
    function shift(IERC20 token) external onlyOwner {
        token.transfer(msg.sender, token.balanceOf(address(this)));
    }
}

contract CallerPayingItemsExit is OwnedHolder {
    function shift(IERC1155 token, uint256 id, uint256 amount) external onlyOwner {
        token.safeTransferFrom(address(this), msg.sender, id, amount, "");
    }
}

contract FixedPayeeExit is OwnedHolder {
    address private _payee;

    constructor(address payee) {
        _payee = payee;
    }

    function shift(IERC20 token, uint256 amount) external onlyOwner {
        token.transfer(_payee, amount);
    }
}

/// @dev Anyone may push a token to the owner of another contract, or of this one.
contract OwnerPayingExit is OwnedHolder {
    Ownable private _registry;

    constructor(Ownable registry) {
        _registry = address(registry) == address(0) ? this : registry;
    }

    function shift(IERC20 token) external {
        token.transfer(_registry.owner(), token.balanceOf(address(this)));
    }
}

contract AllowedPayeeExit is OwnedHolder {
    mapping(address payee => bool) private _allowed;

    event Allowed(address indexed payee);

    error NotAllowed();

    constructor(address payee) {
        _allowed[payee] = true;
        emit Allowed(payee);
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (!_allowed[to]) revert NotAllowed();
        token.transfer(to, amount);
    }
}

contract CappedExit is OwnedHolder {
    error TooMuch();

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (amount > 100) revert TooMuch();
        token.transfer(to, amount);
    }
}

contract AnyCallExit is OwnedHolder {
    function run(bytes calldata data, uint256 value, address target) external onlyOwner {
        (bool ok, bytes memory reply) = target.call{value: value}(data);
        Address.verifyCallResult(ok, reply);
    }
}

/// @dev With too little gas its inner call fails, and the transaction still succeeds.
contract SwallowingExit is OwnedHolder {
    function run(address target, bytes calldata data) external onlyOwner returns (bool ok) {
        if (gasleft() > 20_000) (ok,) = target.call{gas: gasleft() - 20_000}(data);
    }
}

/// @dev The first function reverts for a token that returns nothing.
contract TwoExits is OwnedHolder {
    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }

    function shift(IERC20 token) external onlyOwner {
        SafeERC20.safeTransfer(token, msg.sender, token.balanceOf(address(this)));
    }
}

contract OpenExit {
    function shift(IERC20 token, address to) external {
        token.transfer(to, token.balanceOf(address(this)));
    }
}

/// @dev Has the selector of a rescue function that takes a token, but takes a recipient.
contract MisleadingExit is OwnedHolder {
    IERC20 private immutable TOKEN;

    constructor(IERC20 token) {
        TOKEN = token;
    }

    function sweep(address to) external onlyOwner {
        TOKEN.transfer(to, TOKEN.balanceOf(address(this)));
    }

    function rescueFunds(address to, uint256 amount) external onlyOwner {
        Address.sendValue(payable(to), amount);
    }
}
