// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {Releasable} from "../rescue/Releasable.sol";
import {ReleasableLite} from "../rescue/ReleasableLite.sol";
import {ReleasableUpgradeable} from "../rescue/ReleasableUpgradeable.sol";
import {TestERC20} from "./TestTokens.sol";

/// @dev Books that anyone can write, for the harnesses to report.
abstract contract HarnessBooks {
    mapping(address account => bool) internal _releasers;
    mapping(address token => uint256) internal _owed;
    address[] internal _owedTokens;

    receive() external payable {}

    function addReleaser(address account) external {
        _releasers[account] = true;
    }

    function setReserved(address token, uint256 amount) external {
        _owed[token] = amount;
        for (uint256 i = 0; i < _owedTokens.length; ++i) {
            if (_owedTokens[i] == token) return;
        }
        _owedTokens.push(token);
    }

    /// @dev The mistake of overriding `reserved` and not `_reservedTokens`.
    function setReservedUnlisted(address token, uint256 amount) external {
        _owed[token] = amount;
    }

    function deposit(TestERC20 token, uint256 amount) external {
        _owed[address(token)] += amount;
        token.mint(address(this), amount);
    }

    /// @dev Stands in for the precompile behind `NativeAlias`.
    function moveNative(address to, uint256 amount) external {
        Address.sendValue(payable(to), amount);
    }

    function onERC1155Received(address, address, uint256, uint256, bytes calldata) external pure returns (bytes4) {
        return msg.sig;
    }
}

contract ReleasableHarness is HarnessBooks, Releasable {
    constructor(address admin, address[] memory tokens, bool mutableList) Releasable(tokens, mutableList) {
        _releasers[admin] = true;
    }

    function canRelease(address account) public view override returns (bool) {
        return _releasers[account];
    }

    function reserved(address token) public view override returns (uint256) {
        return _owed[token];
    }

    function _reservedTokens() internal view override returns (address[] memory) {
        return _owedTokens;
    }
}

contract ReentrancyGuardHarness is ReleasableHarness, ReentrancyGuard {
    constructor(address admin) ReleasableHarness(admin, new address[](0), true) {}

    function payOut(address to) external nonReentrant {
        Address.sendValue(payable(to), 1);
    }
}

contract ReleasableLiteHarness is HarnessBooks, ReleasableLite {
    constructor(address admin, address[] memory tokens, bool mutableList) ReleasableLite(tokens, mutableList) {
        _releasers[admin] = true;
    }

    function canRelease(address account) public view override returns (bool) {
        return _releasers[account];
    }

    function reserved(address token) public view override returns (uint256) {
        return _owed[token];
    }

    function _reservedTokens() internal view override returns (address[] memory) {
        return _owedTokens;
    }
}

contract ReleasableUpgradeableHarness is HarnessBooks, ReleasableUpgradeable, UUPSUpgradeable {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    function initialize(address admin, address[] memory tokens, bool mutableList) external initializer {
        __Releasable_init(tokens, mutableList);
        _releasers[admin] = true;
    }

    /// @custom:oz-upgrades-validate-as-initializer
    function reinitialize(address[] memory tokens, bool mutableList) external reinitializer(2) {
        __Releasable_init(tokens, mutableList);
    }

    function canRelease(address account) public view override returns (bool) {
        return _releasers[account];
    }

    function reserved(address token) public view override returns (uint256) {
        return _owed[token];
    }

    function _reservedTokens() internal view override returns (address[] memory) {
        return _owedTokens;
    }

    function _authorizeUpgrade(address) internal override onlyReleaser {}
}

contract HarnessProxy is ERC1967Proxy {
    constructor(address implementation, bytes memory data) ERC1967Proxy(implementation, data) {}
}
