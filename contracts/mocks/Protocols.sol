// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {PlainHolder} from "./PlainHolders.sol";

/// @dev Holds what its bridge takes in. It is never called and logs nothing.
contract BridgeEscrow is PlainHolder {
    function trust(IERC20 token, address bridge) external onlyOwner {
        token.approve(bridge, type(uint256).max);
    }
}

contract EscrowBridge {
    function bridge(IERC20 token, address escrow, uint256 amount) external {
        token.transferFrom(msg.sender, escrow, amount);
    }
}

/// @dev Pays anyone any token, as an airdrop or a lender would by some right. It names no token.
contract Dispenser is PlainHolder {
    mapping(address user => uint256) private _rights;

    function grant(address user, uint256 amount) external onlyOwner {
        _rights[user] += amount;
    }

    function draw(IERC20 token, uint256 amount, bytes calldata) external {
        _rights[msg.sender] -= amount;
        token.transfer(msg.sender, amount);
    }

    function supply(IERC20 token, uint256 amount) external {
        token.transferFrom(msg.sender, address(this), amount);
    }
}

/// @dev Takes deposits of any token and lends them to its borrowers. It names no token and logs nothing.
contract QuietLender is PlainHolder {
    mapping(address user => uint256) private _credit;

    function grant(address user, uint256 amount) external onlyOwner {
        _credit[user] += amount;
    }

    function borrow(IERC20 token, uint256 amount) external {
        _credit[msg.sender] -= amount;
        token.transfer(msg.sender, amount);
    }

    function supply(IERC20 token, uint256 amount) external {
        token.transferFrom(msg.sender, address(this), amount);
    }
}

/// @dev Names a token only in its log.
contract Announcer is PlainHolder {
    event Promised(IERC20 token, uint256 amount);

    function announce(IERC20 token, uint256 amount) external onlyOwner {
        emit Promised(token, amount);
    }
}

/// @dev Moves its currency from buyers to sellers, and keeps none.
contract Till is PlainHolder {
    IERC20 public immutable CURRENCY;

    event Sold(address indexed buyer, address indexed seller);

    constructor(IERC20 currency) {
        CURRENCY = currency;
    }

    function buy(address seller, uint256 price) external {
        CURRENCY.transferFrom(msg.sender, seller, price);
        emit Sold(msg.sender, seller);
    }
}

/// @dev Pays dividends in any token to the one shareholder that it logs. No view shows them.
contract Dividends is PlainHolder {
    mapping(address shareholder => bool) private _shares;

    event Issued(address indexed shareholder);

    function issue(address shareholder) external onlyOwner {
        _shares[shareholder] = true;
        emit Issued(shareholder);
    }

    function dividend(IERC20 token) external {
        if (_shares[msg.sender]) token.transfer(msg.sender, token.balanceOf(address(this)));
    }
}

/// @dev Its exit refuses calldata of any other length, so it takes no memo.
contract ExactCalldataHolder {
    address public immutable OWNER = msg.sender;

    error Refused();

    function rescueERC20(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != OWNER || msg.data.length != 100) revert Refused();
        token.transfer(to, amount);
    }
}

contract TwoAdminHolder is PlainHolder {
    address public immutable GUARDIAN;

    constructor(address guardian) {
        GUARDIAN = guardian;
    }

    function _checkOwner() internal view override {
        if (msg.sender != GUARDIAN) super._checkOwner();
    }
}

/// @dev Counts payments in a slot that is already set, which costs little gas.
contract CheapCoinBank is PlainHolder {
    uint256 private _total = 1;

    receive() external payable override {
        _total += msg.value;
    }
}

contract ForwardingCoinBank is PlainHolder {
    receive() external payable override {
        Address.sendValue(payable(owner()), 1);
    }
}

contract LoggingCoinHolder is PlainHolder {
    event Received(address from, uint256 amount);

    receive() external payable override {
        emit Received(msg.sender, msg.value);
    }
}

contract SigningWallet is PlainHolder {
    function isValidSignature(bytes32, bytes calldata) external pure returns (bytes4) {
        return 0xffffffff;
    }
}

/// @dev Sends on for several people in one transaction.
contract BatchSender {
    function pull(IERC20 token, address[] calldata from, address to, uint256 amount) external {
        for (uint256 i = 0; i < from.length; ++i) token.transferFrom(from[i], to, amount);
    }
}

/// @dev Pays many people from its caller's tokens, which pass through it.
contract Disperser {
    function disperse(IERC20 token, address to, uint256 amount) external {
        token.transferFrom(msg.sender, address(this), amount);
        token.transfer(to, amount);
    }

    function disperseCoin(address payable to) external payable {
        Address.sendValue(to, msg.value);
    }
}

/// @dev Stakes earn the staked token, and leave with it only a week after notice. Its owner can pay or credit a user.
contract NoticePool is PlainHolder {
    IERC20 public immutable TOKEN;
    uint256 private immutable RATE;
    uint256 public total;
    mapping(address user => uint256) public stakeOf;
    mapping(address user => uint256) private _since;
    mapping(address user => uint256) private _notice;

    error TooEarly();

    constructor(IERC20 token, uint256 rate) {
        TOKEN = token;
        RATE = rate;
    }

    function stake(uint256 amount) external {
        _credit(msg.sender, amount);
        TOKEN.transferFrom(msg.sender, address(this), amount);
    }

    function giveNotice() external {
        _notice[msg.sender] = block.timestamp;
    }

    function unstake(uint256 amount) external {
        uint256 notice = _notice[msg.sender];
        if (RATE > 0 && (notice == 0 || block.timestamp < notice + 1 weeks)) revert TooEarly();
        _pay(msg.sender, amount, earned(msg.sender));
    }

    function payOut(address user, uint256 amount) external onlyOwner {
        _pay(user, amount, 0);
    }

    function credit(address user, uint256 amount) external onlyOwner {
        stakeOf[user] += amount;
    }

    function earned(address user) public view returns (uint256) {
        return (stakeOf[user] * RATE * (block.timestamp - _since[user])) / (100 * 365 days);
    }

    function _credit(address user, uint256 amount) private {
        stakeOf[user] += amount;
        total += amount;
        _since[user] = block.timestamp;
    }

    function _pay(address user, uint256 amount, uint256 reward) private {
        stakeOf[user] -= amount;
        total -= amount;
        TOKEN.transfer(user, amount + reward);
    }
}

/// @dev Keeps its further admins where no getter or log shows them.
contract QuietAdminsHolder is PlainHolder {
    mapping(address account => bool) private _admins;

    function appoint(address account) external onlyOwner {
        _admins[account] = true;
    }

    function _checkOwner() internal view override {
        if (!_admins[msg.sender]) super._checkOwner();
    }
}

/// @dev No getter, log or early storage slot names any of its admins.
contract OnlyQuietAdminsHolder {
    mapping(address account => bool) private _admins;

    error NotAnAdmin();

    constructor(address other) {
        _admins[msg.sender] = true;
        _admins[other] = true;
    }

    function rescueERC20(IERC20 token, address to, uint256 amount) external {
        if (!_admins[msg.sender]) revert NotAnAdmin();
        token.transfer(to, amount);
    }
}

/// @dev Has the `initialize` of an initializable proxy, which looks like an account's call to any target.
contract InitializableMachine {
    address private _logic;

    error Initialized();

    constructor() {
        _logic = address(this);
    }

    function initialize(address logic, bytes calldata data) external {
        if (_logic != address(0) || data.length == 0) revert Initialized();
        _logic = logic;
    }
}

/// @dev Its admin can credit a mistake as a deposit, with no event.
contract CreditingPool is PlainHolder {
    IERC20 public immutable TOKEN;
    mapping(address user => uint256) public stakeOf;

    constructor(IERC20 token) {
        TOKEN = token;
    }

    function stake(uint256 amount) external {
        stakeOf[msg.sender] += amount;
        TOKEN.transferFrom(msg.sender, address(this), amount);
    }

    function credit(address user, uint256 amount) external onlyOwner {
        stakeOf[user] += amount;
    }

    function unstake(uint256 amount) external {
        stakeOf[msg.sender] -= amount;
        TOKEN.transfer(msg.sender, amount);
    }
}

/// @dev Its users cannot withdraw while it is locked. Its admin can credit a stake that came by plain transfer.
contract CountingPool is PlainHolder {
    IERC20 public immutable TOKEN;
    bool private immutable IS_LOCKED;
    uint256 public totalStaked;
    mapping(address user => uint256) private _stakes;

    error Locked();

    constructor(IERC20 token, bool isLocked) {
        TOKEN = token;
        IS_LOCKED = isLocked;
    }

    function stake(uint256 amount) external {
        _stakes[msg.sender] += amount;
        totalStaked += amount;
        TOKEN.transferFrom(msg.sender, address(this), amount);
    }

    function credit(address user, uint256 amount) external onlyOwner {
        _stakes[user] += amount;
        totalStaked += amount;
    }

    function unstake(uint256 amount) external {
        if (IS_LOCKED) revert Locked();
        _stakes[msg.sender] -= amount;
        totalStaked -= amount;
        TOKEN.transfer(msg.sender, amount);
    }

    function held() external view returns (uint256) {
        return TOKEN.balanceOf(address(this));
    }
}

/// @dev It takes the coin in silence, and never looks at its balance.
contract CoinIgnorer is Ownable(msg.sender) {
    receive() external payable {}

    function rescueETH(address payable to, uint256 amount) external onlyOwner {
        (bool success, ) = to.call{value: amount}("");
        assert(success);
    }
}

/// @dev The same, but its balance is its payee's.
contract CoinSplitter is CoinIgnorer {
    function release() external {
        Address.sendValue(payable(owner()), address(this).balance);
    }
}

/// @dev Whoever buys says who gets the NFT.
contract NftMarket {
    function buy(IERC721 token, uint256 id, address recipient) external {
        token.transferFrom(token.ownerOf(id), recipient, id);
    }
}
