// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {TimelockController} from "@openzeppelin/contracts/governance/TimelockController.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";
import {OneVoteGovernor} from "./Governance.sol";

// Ways out with odd units, payees or gas, and assets that take more along than themselves.

error NotSent();

/// @dev What Solidity's `transfer` does: the recipient gets only the 2,300 gas that come with any payment.
function sendWithStipend(address to, uint256 amount) {
    (bool ok,) = to.call{value: amount, gas: 0}("");
    if (!ok) revert NotSent();
}

contract ShareExit is Ownable(msg.sender) {
    uint256 private immutable WHOLE;

    constructor(uint256 whole) {
        WHOLE = whole;
    }

    function shift(IERC20 token, uint256 share) external onlyOwner {
        token.transfer(msg.sender, (token.balanceOf(address(this)) * share) / WHOLE);
    }
}

contract OneShotExit is Ownable(msg.sender) {
    bool private _isSpent;

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (_isSpent) revert NotSent();
        _isSpent = true;
        token.transfer(to, amount);
    }
}

contract WholeTokensExit is Ownable(msg.sender) {
    function shift(IERC20 token, address to, uint256 tokens) external onlyOwner {
        token.transfer(to, tokens * 1e18);
    }
}

/// @dev Anyone may push a token to its vault.
contract VaultPayingExit {
    address public vault;

    constructor(address payee) {
        vault = payee;
    }

    function push(IERC20 token) external {
        token.transfer(vault, token.balanceOf(address(this)));
    }
}

/// @dev Anyone may push a token to its beneficiary, who has no right in it.
contract BeneficiaryExit {
    address public beneficiary;

    event BeneficiarySet(address beneficiary);

    constructor(address payee) {
        beneficiary = payee;
        emit BeneficiarySet(payee);
    }

    function push(IERC20 token) external {
        token.transfer(beneficiary, token.balanceOf(address(this)));
    }
}

contract AmountVault is Ownable {
    constructor(address admin) Ownable(admin) {}

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }
}

contract SweptVault is Ownable {
    constructor(address admin) Ownable(admin) {}

    function empty(IERC20 token) external onlyOwner {
        token.transfer(msg.sender, token.balanceOf(address(this)));
    }
}

contract StipendExit is Ownable {
    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function shift(address payable to, uint256 amount) external onlyOwner {
        sendWithStipend(to, amount);
    }
}

contract StipendToCallerExit is Ownable {
    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function empty() external onlyOwner {
        sendWithStipend(msg.sender, address(this).balance);
    }
}

contract StipendToTreasuryExit is Ownable(msg.sender) {
    address payable public treasury;

    constructor(address payable payee) {
        treasury = payee;
    }

    receive() external payable {}

    function empty() external onlyOwner {
        sendWithStipend(treasury, address(this).balance);
    }
}

/// @dev A guardian can take tokens out without the delay.
contract GuardedTimelock is TimelockController, Ownable {
    constructor(address[] memory members, address guardian)
        TimelockController(1 days, members, members, address(0))
        Ownable(guardian)
    {}

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.transfer(to, amount);
    }
}

/// @dev Its owner can take the coin out without a vote.
contract GovernorWithCoinExit is OneVoteGovernor, Ownable(msg.sender) {
    constructor(address voter) OneVoteGovernor(voter) {}

    function empty() external onlyOwner {
        sendWithStipend(msg.sender, address(this).balance);
    }
}

contract NftAndTokenExit is AmountVault(msg.sender) {
    function shiftNft(ERC721 token, address to, uint256 id) external onlyOwner {
        token.transferFrom(address(this), to, id);
    }
}

contract FlatFeeToken is ERC20("Flat", "FLAT") {
    function mint(address to, uint256 amount) external {
        _mint(to, amount + 0.5e18);
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        _transfer(msg.sender, address(0xfee), 0.5e18);
        return super.transfer(to, amount);
    }
}

contract CarriedToken is ERC20("Carried", "CRD") {
    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function carry(address from, address to) external {
        _transfer(from, to, 1e18);
    }
}

/// @dev Each takes one whole token along.
contract CarryingNft is ERC721("Carrying", "CAR") {
    CarriedToken private immutable TOKEN;

    constructor(CarriedToken token) {
        TOKEN = token;
    }

    function mint(address to, uint256 id) external {
        _mint(to, id);
        TOKEN.mint(to, 1e18);
    }

    function transferFrom(address from, address to, uint256 id) public override {
        super.transferFrom(from, to, id);
        TOKEN.carry(from, to);
    }
}
