// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC20} from "./TestTokens.sol";

/// @dev The least that a token can be. It has no `symbol` or `decimals`, and logs only what its heirs log.
abstract contract BareLedger {
    mapping(address account => uint256) public balanceOf;

    function mint(address to, uint256 amount) external virtual {
        balanceOf[to] += amount;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        balanceOf[msg.sender] -= amount;
        balanceOf[to] += amount;
        _moved(to, amount);
        return true;
    }

    function _moved(address to, uint256 amount) internal virtual;
}

/// @dev Lets tokens go to address zero, as many old ones do.
contract NamelessToken is BareLedger {
    event Transfer(address indexed from, address indexed to, uint256 amount);

    function _moved(address to, uint256 amount) internal virtual override {
        emit Transfer(msg.sender, to, amount);
    }
}

/// @dev Like MKR: a bytes32 symbol, and a mint that logs no `Transfer`.
contract DappToken is NamelessToken {
    bytes32 public symbol = "MKR";
    uint256 public decimals = 18;

    event Mint(address indexed to, uint256 amount);

    function mint(address to, uint256 amount) external override {
        balanceOf[to] += amount;
        emit Mint(to, amount);
    }
}

contract WrappedCoin is NamelessToken {
    uint8 public decimals = 18;

    event Deposit(address indexed to, uint256 amount);

    function mint(address to, uint256 amount) external override {
        balanceOf[to] += amount;
        emit Deposit(to, amount);
    }
}

contract LongSymbolToken is NamelessToken {
    function symbol() external pure returns (string memory) {
        assembly {
            mstore(0, 32)
            mstore(32, 1000000)
            mstore(64, "LONGLONGLONGLONGLONGLONGLONGLONG")
            return(0, 1000064)
        }
    }
}

contract OldERC223 is BareLedger {
    event Transfer(address indexed from, address indexed to, uint256 amount, bytes data);

    function _moved(address to, uint256 amount) internal override {
        emit Transfer(msg.sender, to, amount, "");
    }
}

/// @dev Logs each transfer as ERC-20, ERC-223 and ERC-777 do.
contract ThriceLoggingToken is NamelessToken {
    event Transfer(address indexed from, address indexed to, uint256 amount, bytes data);
    event Sent(address indexed by, address indexed from, address indexed to, uint256 amount, bytes data, bytes extra);

    function _moved(address to, uint256 amount) internal override {
        emit Sent(msg.sender, msg.sender, to, amount, "", "");
        super._moved(to, amount);
        emit Transfer(msg.sender, to, amount, "");
    }
}

interface ITransferHook {
    function onTokenTransfer(address from, uint256 amount, bytes calldata data) external;
}

contract CallingToken is TestERC20("CALL", 18) {
    function transferAndCall(address to, uint256 amount, bytes calldata data) external {
        _transfer(msg.sender, to, amount);
        ITransferHook(to).onTokenTransfer(msg.sender, amount, data);
    }
}

/// @dev Refuses transfers of nothing, and transfers to an account on its list.
contract BlocklistToken is TestERC20("BLOCK", 6) {
    mapping(address account => bool) private _blocked;

    error NothingToSend();

    function setBlocked(address account, bool blocked) external {
        _blocked[account] = blocked;
    }

    function _update(address from, address to, uint256 amount) internal override {
        // solhint-disable-next-line gas-custom-errors
        require(!_blocked[to], "recipient is blocklisted");
        if (amount == 0) revert NothingToSend();
        super._update(from, to, amount);
    }
}

contract GasBurningToken is TestERC20("SPAM", 18) {
    function transfer(address, uint256) public pure override returns (bool) {
        assembly {
            invalid()
        }
    }
}

/// @dev Keeps shares, as stETH does, so balances rebase and a transfer arrives a little short.
contract ShareToken {
    uint8 public decimals = 18;
    uint256 private _rate = 1.1337e18;
    mapping(address account => uint256) private _shares;

    event Transfer(address indexed from, address indexed to, uint256 amount);

    function rebase(uint256 percent) external {
        _rate = (_rate * percent) / 100;
    }

    function mint(address to, uint256 amount) external {
        _shares[to] += (amount * 1e18) / _rate;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        uint256 shares = (amount * 1e18) / _rate;
        _shares[msg.sender] -= shares;
        _shares[to] += shares;
        emit Transfer(msg.sender, to, amount);
        return true;
    }

    function balanceOf(address account) external view returns (uint256) {
        return (_shares[account] * _rate) / 1e18;
    }
}

/// @dev Logs any transfer, and is no token.
contract TransferForger {
    event Transfer(address indexed from, address indexed to, uint256 amount);

    function forge(address from, address to, uint256 amount) external {
        emit Transfer(from, to, amount);
    }
}

contract EmptyToken is TransferForger {
    mapping(address account => uint256) public balanceOf;
}

/// @dev The native coin as a token that logs its payments.
contract LoggingCoinAlias is TransferForger {
    function balanceOf(address account) external view returns (uint256) {
        return account.balance;
    }
}

abstract contract EarlyCollection {
    mapping(address account => uint256) public balanceOf;
    mapping(uint256 id => address) internal _owners;

    error NotOwner();

    function mint(address to, uint256 id) external {
        _owners[id] = to;
        balanceOf[to] += 1;
    }

    function _move(address to, uint256 id) internal {
        if (_owners[id] != msg.sender) revert NotOwner();
        _owners[id] = to;
        balanceOf[msg.sender] -= 1;
        balanceOf[to] += 1;
    }
}

/// @dev Like CryptoKitties: nothing is indexed.
contract UnindexedNft is EarlyCollection {
    event Transfer(address from, address to, uint256 id);

    function transfer(address to, uint256 id) external {
        _move(to, id);
        emit Transfer(msg.sender, to, id);
    }

    function ownerOf(uint256 id) external view returns (address) {
        return _owners[id];
    }
}

/// @dev Logs its id where an ERC-20 logs an amount.
contract FungibleLookingNft is EarlyCollection {
    event Transfer(address indexed from, address indexed to, uint256 id);

    function transfer(address to, uint256 id) external {
        _move(to, id);
        emit Transfer(msg.sender, to, id);
    }

    function ownerOf(uint256 id) external view returns (address) {
        return _owners[id];
    }
}

contract PunkLikeNft is EarlyCollection {
    event Transfer(address indexed from, address indexed to, uint256 amount);
    event PunkTransfer(address indexed from, address indexed to, uint256 id);

    function transferPunk(address to, uint256 id) external {
        _move(to, id);
        emit Transfer(msg.sender, to, 1);
        emit PunkTransfer(msg.sender, to, id);
    }

    function punkIndexToAddress(uint256 id) external view returns (address) {
        return _owners[id];
    }
}
