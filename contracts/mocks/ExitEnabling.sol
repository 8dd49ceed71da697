// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

// Ways out that work only after an enabling call, and calls that must never be made to enable one.

error NotEnabled();

contract RescuerExit is Ownable {
    address public rescuer;

    constructor(address admin) Ownable(admin) {}

    function appoint(address account) external virtual onlyOwner {
        rescuer = account;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != rescuer) revert NotEnabled();
        token.transfer(to, amount);
    }
}

/// @dev As in USDC, there can never again be no rescuer.
contract LastingRescuerExit is RescuerExit {
    constructor(address admin) RescuerExit(admin) {}

    function appoint(address account) external override onlyOwner {
        if (account == address(0)) revert NotEnabled();
        rescuer = account;
    }
}

contract UngrantedRoleExit is AccessControl {
    bytes32 private constant MOVER = keccak256("MOVER");

    constructor(address admin) {
        _grantRole(DEFAULT_ADMIN_ROLE, admin);
    }

    receive() external payable {}

    function shift(IERC20 token, address to, uint256 amount) external onlyRole(MOVER) {
        token.transfer(to, amount);
    }

    function shiftCoin(address payable to, uint256 amount) external onlyRole(MOVER) {
        Address.sendValue(to, amount);
    }

    function isMover(address account) external view returns (bool) {
        return hasRole(MOVER, account);
    }
}

/// @dev No getter shows the list. Banning a token shuts the exit too, but for good.
contract ListedTokenExit is Ownable {
    mapping(IERC20 token => bool) private _listed;
    mapping(IERC20 token => bool) private _banned;

    constructor(address admin) Ownable(admin) {}

    function ban(IERC20 token) external onlyOwner {
        _banned[token] = true;
    }

    function list(IERC20 token) external onlyOwner {
        _listed[token] = true;
    }

    function unlist(IERC20 token) external onlyOwner {
        _listed[token] = false;
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (!_listed[token] || _banned[token]) revert NotEnabled();
        token.transfer(to, amount);
    }
}

/// @dev The owner invites a module, which has to accept.
contract TwoStepModuleExit is Ownable {
    mapping(address module => uint256) public stage;

    constructor(address admin) Ownable(admin) {}

    function invite(address module) external virtual onlyOwner {
        stage[module] = 1;
    }

    function accept() external {
        if (stage[msg.sender] != 1) revert NotEnabled();
        stage[msg.sender] = 2;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (stage[msg.sender] != 2) revert NotEnabled();
        token.transfer(to, amount);
    }
}

/// @dev It pays only a listed token, to a listed recipient.
contract TwoListsExit is Ownable(msg.sender) {
    mapping(address account => bool) public isRecipient;
    mapping(IERC20 token => bool) public isListed;

    error NoRecipient();

    function allow(address account, bool isAllowed) external onlyOwner {
        isRecipient[account] = isAllowed;
    }

    function list(IERC20 token, bool isAllowed) external onlyOwner {
        isListed[token] = isAllowed;
    }

    function shift(IERC20 token, address to, uint256 amount) external virtual onlyOwner {
        if (!isRecipient[to]) revert NoRecipient();
        if (!isListed[token]) revert NotEnabled();
        token.transfer(to, amount);
    }
}

contract CodeOnlyModuleExit is TwoStepModuleExit {
    constructor(address admin) TwoStepModuleExit(admin) {}

    function invite(address module) external override onlyOwner {
        if (module.code.length == 0) revert NotEnabled();
        stage[module] = 1;
    }
}

/// @dev It pays only contracts, and an admin that is simulated has code.
contract PaysOnlyCodeExit is RescuerExit(msg.sender) {
    receive() external payable {}

    function shiftCoin(address payable to, uint256 amount) external {
        if (msg.sender != rescuer || to.code.length == 0) revert NotEnabled();
        Address.sendValue(to, amount);
    }
}

/// @dev The exit calls its caller back, which a key cannot answer.
contract CallingBackExit is Ownable(msg.sender) {
    address public strategy;

    function appoint(address account) external onlyOwner {
        strategy = account;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != strategy) revert NotEnabled();
        Ownable(msg.sender).renounceOwnership();
        token.transfer(to, amount);
    }
}

/// @dev It approves its router without limit, and only the owner can choose that.
contract RouterApprovingExit is Ownable(msg.sender) {
    address public router;

    constructor(address first) {
        router = first;
    }

    function route(address through) external onlyOwner {
        router = through;
    }

    function prepare(IERC20 token) external {
        token.approve(router, type(uint256).max);
    }
}

contract OpenApprovalExit is Ownable(msg.sender) {
    function prepare(IERC20 token, address spender) external {
        token.approve(spender, type(uint256).max);
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }
}

contract NftApprovingExit is Ownable(msg.sender) {
    function permit(IERC721 token, address spender, uint256 id) external onlyOwner {
        token.approve(spender, id);
    }
}

contract SwitchedExit is Ownable(msg.sender) {
    bool public isOn;

    function turn(bool on) external virtual onlyOwner {
        isOn = on;
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (!isOn) revert NotEnabled();
        token.transfer(to, amount);
    }
}

contract SwitchedForGoodExit is SwitchedExit {
    function turn(bool) external override onlyOwner {
        isOn = true;
    }
}

/// @dev Once the token is listed, anyone can take it.
contract OpenedToAllExit is Ownable(msg.sender) {
    mapping(IERC20 token => bool) public listed;

    function list(IERC20 token, bool isListed) external onlyOwner {
        listed[token] = isListed;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (!listed[token]) revert NotEnabled();
        token.transfer(to, amount);
    }
}

/// @dev It pays out only its own token, which the owner can replace.
contract ReplaceableTokenExit is Ownable(msg.sender) {
    IERC20 public token;

    constructor(IERC20 first) {
        token = first;
    }

    function choose(IERC20 other) external onlyOwner {
        token = other;
    }

    function shift(address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }
}

/// @dev Anyone may name themselves its rescuer. That is a bug, and no right.
contract UnguardedRescuerExit is RescuerExit(msg.sender) {
    function appoint(address account) external override {
        rescuer = account;
    }
}

/// @dev No getter shows its rescuer.
contract HiddenRescuerExit is Ownable(msg.sender) {
    mapping(string name => address) private _accounts;

    constructor(address rescuer) {
        _accounts["rescuer"] = rescuer;
    }

    function appoint(address account) external onlyOwner {
        _accounts["rescuer"] = account;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != _accounts["rescuer"]) revert NotEnabled();
        token.transfer(to, amount);
    }
}

contract TwoFieldsExit is Ownable(msg.sender) {
    mapping(IERC20 token => bool) private _isOpen;
    mapping(IERC20 token => uint256) private _cap;

    function configure(IERC20 token, bool isOpen, uint256 cap) external onlyOwner {
        _isOpen[token] = isOpen;
        _cap[token] = cap;
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (!_isOpen[token]) revert NotEnabled();
        token.transfer(to, amount);
    }

    function capOf(IERC20 token, uint256) external view returns (uint256) {
        return _cap[token];
    }
}

contract RoleBitsExit is Ownable(msg.sender) {
    mapping(address account => uint256) public rolesOf;

    function grant(address account, uint256 roles) external onlyOwner {
        rolesOf[account] |= roles;
    }

    function revoke(address account, uint256 roles) external onlyOwner {
        rolesOf[account] &= ~roles;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (rolesOf[msg.sender] & 256 == 0) revert NotEnabled();
        token.transfer(to, amount);
    }
}

/// @dev A pool whose way out needs a successor, which can be named only once.
abstract contract SucceededPool is Ownable(msg.sender) {
    IERC20 internal immutable STAKED;
    address internal _successor;
    mapping(address user => uint256) internal _stakes;

    constructor(IERC20 staked) {
        STAKED = staked;
    }

    function stake(uint256 amount) external {
        _stakes[msg.sender] += amount;
        STAKED.transferFrom(msg.sender, address(this), amount);
    }

    function succeed(address successor) external onlyOwner {
        if (_successor != address(0)) revert NotEnabled();
        _successor = successor;
    }
}

contract LockingSuccessorExit is SucceededPool {
    constructor(IERC20 staked) SucceededPool(staked) {}

    function unstake(uint256 amount) external {
        if (_successor != address(0)) revert NotEnabled();
        _stakes[msg.sender] -= amount;
        STAKED.transfer(msg.sender, amount);
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != _successor || address(token) == address(STAKED)) revert NotEnabled();
        token.transfer(to, amount);
    }
}

contract FlushingSuccessorExit is SucceededPool {
    constructor(IERC20 staked) SucceededPool(staked) {}

    function flush(IERC20 token) external {
        if (_successor == address(0)) revert NotEnabled();
        token.transfer(_successor, token.balanceOf(address(this)));
    }
}

/// @dev It refuses in the same words whichever list lacks its entry.
contract SilentListsExit is TwoListsExit {
    function shift(IERC20 token, address to, uint256 amount) external override onlyOwner {
        if (!isRecipient[to] || !isListed[token]) revert NotEnabled();
        token.transfer(to, amount);
    }
}

contract ExternalRoleExit {
    AccessControl public immutable ROLES;

    constructor(AccessControl roles) {
        ROLES = roles;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (!ROLES.hasRole(keccak256("SWEEPER"), msg.sender)) revert NotEnabled();
        token.transfer(to, amount);
    }
}
