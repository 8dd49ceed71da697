// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @dev Takes deposits and all four kinds of asset, and has no way out but a depositor's own withdrawal.
abstract contract BoxBase is OwnableUpgradeable, ERC1155Holder {
    /// @custom:storage-location erc7201:stuck-funds.mocks.Box
    struct BoxStorage {
        uint256 note;
    }

    event Deposited(address account, uint256 amount);

    receive() external payable {}

    function deposit(IERC20 token, uint256 amount) external {
        SafeERC20.safeTransferFrom(token, msg.sender, address(this), amount);
        emit Deposited(msg.sender, amount);
    }
}

abstract contract LockedBox is BoxBase {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }
}

abstract contract BoxState {
    uint256 public count;
    address public keeper;

    function bump() external {
        ++count;
    }
}

/// @dev For transparent and beacon proxies; behind a UUPS proxy it could never be upgraded.
contract PlainBox is BoxState, LockedBox {
    function initialize(address admin) public initializer {
        __Ownable_init(admin);
    }

    function version() external pure virtual returns (uint256) {
        return 1;
    }
}

contract PlainBoxV2 is PlainBox {
    uint256 public limit;

    function setLimit(uint256 limit_, address keeper_) external {
        (limit, keeper) = (limit_, keeper_);
    }

    function version() external pure override returns (uint256) {
        return 2;
    }
}

contract Box is PlainBox, UUPSUpgradeable {
    function _authorizeUpgrade(address) internal virtual override onlyOwner {}
}

contract BoxV2 is PlainBoxV2, UUPSUpgradeable {
    function _authorizeUpgrade(address) internal override onlyOwner {}
}

contract ReorderedBox is LockedBox, UUPSUpgradeable {
    address public keeper;
    uint256 public count;

    function initialize(address admin) public initializer {
        __Ownable_init(admin);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}

contract FrozenBox is Box {
    error Frozen();

    function _authorizeUpgrade(address) internal view override {
        if (count < type(uint256).max) revert Frozen();
    }
}

contract UnguardedBox is Box {
    function _authorizeUpgrade(address) internal override {}
}

/// @dev Its constructor leaves the implementation open to `initialize`.
contract OpenBox is BoxState, BoxBase, UUPSUpgradeable {
    function initialize(address admin) public initializer {
        __Ownable_init(admin);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}

contract MigratingBox is Box {
    function migrate(address keeper_) external reinitializer(2) {
        keeper = keeper_;
    }

    function drain(IERC20 token, address to) external onlyOwner {
        SafeERC20.safeTransfer(token, to, token.balanceOf(address(this)));
    }
}

contract DelegatingBox is Box {
    function run(address code) external onlyOwner returns (bool success) {
        (success, ) = code.delegatecall("");
    }
}

/// @dev The same namespace as BoxBase's, with a member put in front.
contract ShiftedNamespaceBox is BoxState, OwnableUpgradeable, UUPSUpgradeable {
    /// @custom:storage-location erc7201:stuck-funds.mocks.Box
    struct BoxStorage {
        address first;
        uint256 note;
    }

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    function initialize(address admin) public initializer {
        __Ownable_init(admin);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}
