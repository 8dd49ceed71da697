// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IERC777} from "@openzeppelin/contracts/interfaces/IERC777.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BoundedCall} from "../rescue/base/BoundedCall.sol";
import {Releasable} from "../rescue/Releasable.sol";
import {TokenReceiver} from "../tokens/TokenReceiver.sol";
import {ServiceEscrowBooks} from "./ServiceEscrowBooks.sol";

/// @notice Holds users' payments in one token until they spend them on a service or take them back. A payment's
/// `data` is empty, or `abi.encode(serviceId)` to buy that service with it. A transfer that calls no hook is credited
/// to no one: it is surplus, which the owner can release.
/// @dev WARNING: A purchase trusts the owner, who can settle it without delivering. An unspent balance does not.
/// The warning on `TokenReceiver` applies. The token's balances must not fall by themselves: after a negative rebase
/// or a seizure, payments are refused and the last to withdraw bears the loss.
contract ServiceEscrow is ServiceEscrowBooks, Ownable2Step, TokenReceiver, Releasable {
    /// @dev A contract may burn all the gas of a call to a function that it lacks, as WETH does.
    uint256 private constant PROBE_GAS = 50_000;

    IERC20 private immutable TOKEN;

    /// @notice `amount` arrived, and is in `payer`'s balance.
    event Deposited(address indexed payer, uint256 amount);
    /// @notice `amount` was sent to `to`. `account`'s balance fell by that, and by any `fee` the token took on top.
    event Withdrawn(address indexed account, address indexed to, uint256 amount, uint256 fee);
    /// @notice `sendRefunds` could not pay `payer`, who has the refund in their balance instead.
    event RefundNotSent(uint256 indexed serviceId, address indexed payer, bytes reason);

    /// @notice `token` has no code.
    error ServiceEscrowInvalidToken(address token);
    /// @notice A payer or recipient is address zero, the token, this contract or another escrow for the token.
    error ServiceEscrowInvalidAccount(address account);
    /// @notice Nothing arrived, or there is nothing to pay out or refund.
    error ServiceEscrowZeroAmount();
    /// @notice A payment's data is neither empty nor a service's id.
    error ServiceEscrowUnknownData(bytes data);
    /// @notice Less arrived than the price of the service that the payment names.
    error ServiceEscrowUnderpaid(uint256 serviceId, uint256 arrived, uint256 price);
    /// @notice With this payment credited, the escrow would owe more than it holds.
    error ServiceEscrowUnbacked(uint256 held, uint256 owed);
    /// @notice The token takes a fee on top of a payout, which only the payer can agree to.
    error ServiceEscrowFeeOnTop(uint256 fee);

    constructor(
        address token_,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) Ownable(admin) Releasable(disallowedTokens_, mutableList) {
        if (token_.code.length == 0) revert ServiceEscrowInvalidToken(token_);
        TOKEN = IERC20(token_);
        _revokeDefaultOperators(IERC777(token_));
    }

    /// @notice Takes `amount` by allowance, and credits the caller with what arrives.
    function deposit(uint256 amount) external {
        _pullTokens(address(TOKEN), msg.sender, amount, "");
    }

    /// @notice Buys a service from the caller's balance. Each call is one more purchase.
    function purchase(uint256 serviceId) external exclusive {
        _purchase(serviceId, msg.sender);
    }

    /// @notice Sends the caller their whole balance. If the token takes a fee on top, use `withdraw`.
    function requestRefund() external exclusive {
        _payOut(msg.sender, msg.sender, balances[msg.sender]);
    }

    /// @notice Sends `amount` of the caller's balance to `to`. A fee taken on top comes out of that balance too.
    function withdraw(address to, uint256 amount) external exclusive {
        _checkAccount(to);
        _payOut(msg.sender, to, amount);
    }

    /// @notice Puts what the caller paid for a cancelled service back in their balance. It never expires.
    function claimRefund(uint256 serviceId) external exclusive {
        if (_refund(serviceId, msg.sender) == 0) revert ServiceEscrowZeroAmount();
    }

    /// @notice Lists a service, on terms that never change.
    /// @param deadline The last timestamp at which it can be bought or settled. After it the payers can claim their
    /// refunds, so an owner who is gone cannot strand them.
    function listService(uint256 price, uint64 deadline) external exclusive onlyOwner returns (uint256 serviceId) {
        return _list(price, deadline);
    }

    /// @notice Closes a service, and moves all that was paid for it into the owner's balance.
    function settle(uint256 serviceId) external exclusive onlyOwner {
        _settle(serviceId, msg.sender);
    }

    /// @notice Cancels a service, at the same cost however many paid. Each payer can then `claimRefund`, or the
    /// owner can `sendRefunds`.
    function returnTokens(uint256 serviceId) external exclusive onlyOwner {
        _cancel(serviceId);
    }

    /// @notice Pays these payers of a cancelled service, whom its `ServicePurchased` events name. One who cannot be
    /// paid within `gasPerPayer` has the refund in their balance instead; one who is owed nothing is passed over.
    function sendRefunds(
        uint256 serviceId,
        address[] calldata payers,
        uint256 gasPerPayer
    ) external exclusive onlyOwner {
        for (uint256 i = 0; i < payers.length; ++i) {
            uint256 amount = _refund(serviceId, payers[i]);
            if (amount == 0) continue;
            bytes memory data = abi.encodeCall(this.sendRefundItem, (payers[i], amount));
            // Without this, a gas estimate would settle on a limit at which the last payers are skipped.
            uint256 available = BoundedCall.forwardableGas();
            if (available < gasPerPayer) revert ReleasableInsufficientGas(available, gasPerPayer);
            (bool sent, bytes memory reason) = BoundedCall.tryCall(address(this), gasPerPayer, data);
            if (!sent) emit RefundNotSent(serviceId, payers[i], reason);
        }
    }

    /// @notice For `sendRefunds` only. It is external because only a call frame can be undone and held to a gas limit.
    function sendRefundItem(address payer, uint256 amount) external {
        if (msg.sender != address(this) || !_releaseLockHeld()) revert ReleasableUnauthorized(msg.sender);
        uint256 fee = _payOut(payer, payer, amount);
        if (fee != 0) revert ServiceEscrowFeeOnTop(fee);
    }

    /// @notice The one token that the escrow takes.
    function token() external view returns (address) {
        return address(TOKEN);
    }

    /// @inheritdoc TokenReceiver
    function acceptsToken(address token_) public view override returns (bool) {
        return token_ == address(TOKEN);
    }

    /// @notice All that is owed: balances, with the earnings in them, unsettled purchases and unclaimed refunds.
    function reserved(address token_) public view override returns (uint256) {
        return acceptsToken(token_) ? _totalOwed() : 0;
    }

    /// @notice True: `reserved` is all that is owed.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    function _onTokens(address, address from, uint256 amount, bytes memory data) internal override {
        _checkAccount(from);
        if (amount == 0) revert ServiceEscrowZeroAmount();
        _credit(from, amount);
        uint256 held = _held();
        if (held < _totalOwed()) revert ServiceEscrowUnbacked(held, _totalOwed());
        emit Deposited(from, amount);

        if (data.length == 0) return;
        if (data.length != 32) revert ServiceEscrowUnknownData(data);
        uint256 serviceId = abi.decode(data, (uint256));
        Service memory named = service(serviceId);
        if (named.status == Status.Unlisted) revert ServiceEscrowUnknownData(data);
        // The payment must cover the price alone, or an ERC-777 operator could spend the holder's balance here.
        if (amount < named.price) revert ServiceEscrowUnderpaid(serviceId, amount, named.price);
        _purchase(serviceId, from);
    }

    function _reservedTokens() internal view override returns (address[] memory tokens) {
        tokens = new address[](1);
        tokens[0] = address(TOKEN);
    }

    function _payOut(address account, address to, uint256 amount) private returns (uint256 fee) {
        if (amount == 0) revert ServiceEscrowZeroAmount();
        _debit(account, amount);
        uint256 held = _held();
        SafeERC20.safeTransfer(TOKEN, to, amount);
        // G$ can charge the sender on top of the amount, which must not come out of anyone else's money.
        fee = Math.saturatingSub(held, _held() + amount);
        if (fee != 0) _debit(account, fee);
        emit Withdrawn(account, to, amount, fee);
    }

    /// @dev Each of them could otherwise take every deposit, even from payers who had revoked it.
    function _revokeDefaultOperators(IERC777 token_) private {
        bytes memory query = abi.encodeCall(IERC777.isOperatorFor, (address(this), address(this)));
        (bool hasOperators, ) = BoundedCall.tryRead(address(token_), PROBE_GAS, query);
        if (!hasOperators) return;
        // Early drafts of ERC-777 have operators, but no default ones.
        try token_.defaultOperators() returns (address[] memory operators) {
            for (uint256 i = 0; i < operators.length; ++i) {
                if (operators[i] != address(this)) token_.revokeOperator(operators[i]);
            }
        } catch {}
    }

    function _held() private view returns (uint256) {
        return TOKEN.balanceOf(address(this));
    }

    function _checkAccount(address account) private view {
        if (account == address(0) || account == address(this) || account == address(TOKEN) || _isEscrow(account)) {
            revert ServiceEscrowInvalidAccount(account);
        }
    }

    /// @dev What one escrow sends to another is credited to the first, which can never withdraw it. An escrow is known
    /// by two of its getters, which those already on chain have too.
    function _isEscrow(address account) private view returns (bool found) {
        if (account.code.length == 0) return false;
        (, uint256 itsToken) = BoundedCall.tryRead(account, PROBE_GAS, abi.encodeCall(this.token, ()));
        if (itsToken != uint160(address(TOKEN))) return false;
        (found, ) = BoundedCall.tryRead(account, PROBE_GAS, abi.encodeCall(this.serviceCount, ()));
    }
}
