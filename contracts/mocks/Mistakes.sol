// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ERC6909} from "@openzeppelin/contracts/token/ERC6909/ERC6909.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {PlainHolder} from "./PlainHolders.sol";

/// @dev A token that takes deposits of itself in two ways: `lock` moves them, and `credit` counts what has come.
contract LockingToken is ERC20("Locking", "LOCK"), PlainHolder {
    uint256 public totalLocked;

    event Locked(address indexed user, uint256 amount);

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function lock(uint256 amount) external {
        totalLocked += amount;
        _transfer(msg.sender, address(this), amount);
        emit Locked(msg.sender, amount);
    }

    function credit(uint256 amount) external {
        totalLocked += amount;
    }
}

/// @dev Logs a transfer as a burn and a mint.
contract RemintingToken is ERC20("Reminting", "MINT") {
    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        _burn(msg.sender, amount);
        _mint(to, amount);
        return true;
    }
}

/// @dev Runs its owner's calls, but only when its entry point asks.
contract BundledAccount is Ownable(msg.sender) {
    address private immutable ENTRY_POINT;

    error NotEntryPoint();

    constructor(address entryPoint) {
        ENTRY_POINT = entryPoint;
    }

    function execute(address to, uint256 value, bytes calldata data) external {
        if (msg.sender != ENTRY_POINT && msg.sender != owner()) revert NotEntryPoint();
        Address.functionCallWithValue(to, data, value);
    }
}

/// @dev Runs several accounts' operations, and then takes each one's gas in a token, as a paymaster does.
contract TokenGasEntryPoint {
    function handle(address[] calldata accounts, bytes[] calldata calls, IERC20 gasToken, uint256 fee) external {
        for (uint256 i = 0; i < accounts.length; ++i) {
            Address.functionCall(accounts[i], calls[i]);
            if (fee > 0) gasToken.transferFrom(accounts[i], address(this), fee);
        }
    }
}

contract TestERC6909 is ERC6909 {
    function mint(address to, uint256 id, uint256 amount) external {
        _mint(to, id, amount);
    }
}

contract MultiTokenHolder is Ownable(msg.sender) {
    function deposit(ERC6909 token, uint256 id, uint256 amount) external {
        token.transferFrom(msg.sender, address(this), id, amount);
    }

    function trust(ERC6909 token, address operator) external onlyOwner {
        token.setOperator(operator, true);
    }

    function recover(uint256 amount, ERC6909 token, uint256 id, address to) external onlyOwner {
        token.transfer(to, id, amount);
    }
}

/// @dev Keeps balances by a standard of its own.
contract PointsLedger {
    mapping(address => uint256) public points;

    event Gave(address from, address to, uint256 amount);

    function give(address to, uint256 amount) external {
        points[to] += amount;
        emit Gave(msg.sender, to, amount);
    }
}

contract CodeCheckingHolder is PlainHolder {
    mapping(address => bool) public isSupported;

    function support(address token) external onlyOwner {
        isSupported[token] = true;
    }

    function isContract(address account) external view returns (bool) {
        return account.code.length > 0;
    }
}

/// @dev It stores two keys that no admin's getter names. Only the keeper has a right over it.
contract OpenAuction is PlainHolder {
    address public highestBidder;
    address private _keeper;
    uint256 public highestBid;
    uint256 public reserve;

    error Refused();

    function setKeeper(address keeper) external onlyOwner {
        _keeper = keeper;
    }

    function setReserve(uint256 amount) external {
        if (msg.sender != _keeper) revert Refused();
        reserve = amount;
    }

    function bid() external payable {
        if (msg.value <= highestBid) revert Refused();
        (address outbid, uint256 amount) = (highestBidder, highestBid);
        (highestBidder, highestBid) = (msg.sender, msg.value);
        if (amount > 0) Address.sendValue(payable(outbid), amount);
    }

    function cancelBid() external {
        if (msg.sender != highestBidder) revert Refused();
        uint256 amount = highestBid;
        (highestBidder, highestBid) = (address(0), 0);
        Address.sendValue(payable(msg.sender), amount);
    }
}

/// @dev Its `receive` stores, and leaves no record.
contract GuardedCoinHolder is PlainHolder, ReentrancyGuard {
    receive() external payable override nonReentrant {}
}
