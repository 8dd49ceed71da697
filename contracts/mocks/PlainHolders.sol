// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev A contract of someone else's, with the usual rescue functions. They log nothing and know of no debts.
contract PlainHolder is Ownable(msg.sender) {
    receive() external payable virtual {}

    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, to, amount);
    }

    function rescueERC721(IERC721 token, address to, uint256 id) external onlyOwner {
        token.safeTransferFrom(address(this), to, id);
    }

    function rescueETH(address payable to, uint256 amount) external onlyOwner {
        Address.sendValue(to, amount);
    }
}

contract CallerPayingHolder is Ownable(msg.sender) {
    receive() external payable {}

    function recoverERC20(IERC20 token, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, msg.sender, amount);
    }

    function recoverETH(uint256 amount) external onlyOwner {
        Address.sendValue(payable(msg.sender), amount);
    }
}

/// @dev Its only exit takes the whole balance, deposits included.
contract SweepingHolder is Ownable(msg.sender) {
    function deposit(IERC20 token, uint256 amount) external {
        SafeERC20.safeTransferFrom(token, msg.sender, address(this), amount);
    }

    function sweep(IERC20 token, address to) external onlyOwner {
        SafeERC20.safeTransfer(token, to, token.balanceOf(address(this)));
    }
}

/// @dev Anyone may call its exit, which pays the owner.
contract OwnerPayingHolder is Ownable(msg.sender) {
    function flush(IERC20 token) external {
        SafeERC20.safeTransfer(token, owner(), token.balanceOf(address(this)));
    }
}

/// @dev `rescueERC20` reverts on a token that returns nothing.
contract StrictHolder is Ownable(msg.sender) {
    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }
}

contract TwoExitHolder is StrictHolder {
    function evacuate(address to, uint256 amount, IERC20 token) external onlyOwner {
        SafeERC20.safeTransfer(token, to, amount);
    }
}

/// @dev Reports a failed call instead of reverting, as Optimism's Transactor does.
contract SwallowingHolder is Ownable(msg.sender) {
    function relay(address target, bytes calldata data, uint256 value) external onlyOwner returns (bool success) {
        (success, ) = target.call{value: value}(data);
    }
}

/// @dev Takes deposits of any token by a call or a hook, and logs none of them.
contract SilentBank is PlainHolder {
    mapping(IERC20 token => mapping(address user => uint256)) private _deposits;

    function deposit(IERC20 token, address user, uint256 amount) external {
        _deposits[token][user] += amount;
        SafeERC20.safeTransferFrom(token, msg.sender, address(this), amount);
    }

    function withdraw(IERC20 token, uint256 amount) external {
        _deposits[token][msg.sender] -= amount;
        SafeERC20.safeTransfer(token, msg.sender, amount);
    }

    function onTokenTransfer(address user, uint256 amount, bytes calldata) external {
        _deposits[IERC20(msg.sender)][user] += amount;
    }

    function onERC721Received(address, address user, uint256, bytes calldata) external returns (bytes4) {
        _deposits[IERC20(msg.sender)][user] += 1;
        return msg.sig;
    }
}

/// @dev Is sent tokens first and told of them after, as Uniswap's pairs are, so it never calls `transferFrom`.
contract PushBank is Ownable(msg.sender) {
    mapping(IERC20 token => uint256) private _booked;
    mapping(address user => uint256) private _deposits;

    function credit(IERC20 token, address user, uint256 amount) external {
        _booked[token] += amount;
        _deposits[user] += amount;
    }

    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        SafeERC20.safeTransfer(token, to, amount);
    }
}

contract LoggingStaking is PlainHolder {
    IERC20 public immutable STAKED;
    IERC20 public immutable REWARD;

    event Staked(address indexed user, uint256 amount);

    constructor(IERC20 staked, IERC20 reward) {
        STAKED = staked;
        REWARD = reward;
    }

    function stake(uint256 amount) external {
        emit Staked(msg.sender, amount);
        SafeERC20.safeTransferFrom(STAKED, msg.sender, address(this), amount);
    }
}

/// @dev Counts what is staked, and names other tokens only in its logs.
contract TallyingPool is PlainHolder {
    IERC20 public immutable STAKED;
    uint256 public totalStaked;
    address public claimant;
    mapping(address user => uint256) public staked;

    event Staked(address indexed user, uint256 amount);
    event Withdrawn(address indexed user, uint256 amount);
    event Announced(address indexed token);

    constructor(IERC20 token) {
        STAKED = token;
    }

    function announce(address token) external onlyOwner {
        emit Announced(token);
    }

    function stakeFor(address token, uint256 amount) external {
        emit Announced(token);
        stake(amount);
    }

    function withdraw(uint256 amount) external {
        staked[msg.sender] -= amount;
        totalStaked -= amount;
        emit Withdrawn(msg.sender, amount);
        SafeERC20.safeTransfer(STAKED, msg.sender, amount);
    }

    /// @dev Stands for a claim that the owner has allowed.
    function reclaim(uint256 amount) external {
        if (msg.sender != claimant) revert OwnableUnauthorizedAccount(msg.sender);
        claimant = address(0);
        SafeERC20.safeTransfer(STAKED, msg.sender, amount);
    }

    function allowClaim(address account) external onlyOwner {
        claimant = account;
    }

    function stake(uint256 amount) public {
        staked[msg.sender] += amount;
        totalStaked += amount;
        emit Staked(msg.sender, amount);
        SafeERC20.safeTransferFrom(STAKED, msg.sender, address(this), amount);
    }
}

contract CoinBank is PlainHolder {
    mapping(address user => uint256) private _deposits;

    function deposit() external payable {
        _deposits[msg.sender] += msg.value;
    }
}

/// @dev Books plain payments, up to a limit.
contract CoinSale is PlainHolder {
    uint256 private immutable LIMIT;
    mapping(address user => uint256) private _paid;

    error TooMuch();

    constructor(uint256 limit) {
        LIMIT = limit;
    }

    // solhint-disable-next-line no-complex-fallback
    receive() external payable override {
        if (msg.value > LIMIT) revert TooMuch();
        _paid[msg.sender] += msg.value;
    }
}

contract MemoHolder is PlainHolder {
    fallback() external payable {}
}
