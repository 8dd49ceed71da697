// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {MerkleProof} from "@openzeppelin/contracts/utils/cryptography/MerkleProof.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";
import {BoundedCall} from "./base/BoundedCall.sol";
import {ReleasableLite} from "./ReleasableLite.sol";

/// @notice Pays one fixed list of refunds, in ERC-20s and the native coin. Anyone may have an entry paid, once, to its
/// listed recipient. Until the deadline the owner can release only what is above the unpaid refunds.
/// @dev WARNING: The root does not show that the entries add up to the totals. If they come to more, the last ones
/// cannot be paid. A token's balances must not fall by themselves, and no two listed tokens may share one balance.
contract RefundDistributor is Ownable2Step, ReleasableLite {
    using BitMaps for BitMaps.BitMap;

    /// @dev A leaf of OpenZeppelin's `StandardMerkleTree`, with these fields in this order.
    /// @param index Unique in the list. Consecutive indexes share storage, and so cost less.
    /// @param token Address zero is the native coin.
    struct Entry {
        uint256 index;
        address token;
        address recipient;
        uint256 amount;
    }

    /// @dev `funded` is set by the token's first payment. Until then, `unpaid` is its whole total.
    struct Fund {
        uint256 unpaid;
        bool funded;
    }

    uint256 private constant MAX_REPLY_LENGTH = 256;

    bytes32 private immutable MERKLE_ROOT;
    uint256 private immutable DEADLINE;

    address[] private _tokens;
    mapping(address token => Fund) private _funds;
    BitMaps.BitMap private _paid;

    /// @notice `amount` was sent. Less arrives if the token takes a fee.
    event Refunded(uint256 indexed index, address indexed token, address indexed recipient, uint256 amount);
    /// @notice `push` did not pay the entry with this index, which stays claimable.
    /// @param reason The first 256 bytes of the revert data. A token or a recipient may have written them.
    event RefundSkipped(uint256 indexed index, bytes reason);

    /// @notice There is not one total for each token.
    error RefundDistributorLengthMismatch(uint256 tokens, uint256 totals);
    /// @notice A total is zero, or is the second for its token.
    error RefundDistributorInvalidTotal(address token, uint256 total);
    /// @notice The proof does not lead from these entries to the root.
    error RefundDistributorInvalidProof();
    /// @notice The entry with this index has been paid.
    error RefundDistributorAlreadyPaid(uint256 index);
    /// @notice The distributor has not yet been seen to hold the token's whole total.
    error RefundDistributorNotFunded(address token, uint256 held, uint256 total);
    /// @notice The entry is for more than is left of its token's total.
    error RefundDistributorTotalExceeded(address token, uint256 unpaid, uint256 amount);
    /// @notice The distributor holds less than the entry, as when the owner has taken the rest back.
    error RefundDistributorInsufficientBalance(address token, uint256 held, uint256 amount);
    /// @notice The payment returned false, or more than 256 bytes. `claim` does not read the reply.
    error RefundDistributorUnexpectedReply(address token, uint256 length);

    /// @param totals For each of `tokens`, the sum of its entries.
    /// @param claimPeriod Seconds from now for which the unpaid refunds are out of the owner's reach.
    constructor(
        bytes32 root,
        address[] memory tokens,
        uint256[] memory totals,
        uint256 claimPeriod,
        address admin
    ) Ownable(admin) ReleasableLite(new address[](0), false) {
        if (tokens.length != totals.length) revert RefundDistributorLengthMismatch(tokens.length, totals.length);
        MERKLE_ROOT = root;
        DEADLINE = block.timestamp + claimPeriod;
        for (uint256 i = 0; i < tokens.length; ++i) {
            Fund storage fund = _funds[tokens[i]];
            if (totals[i] == 0 || fund.unpaid != 0) revert RefundDistributorInvalidTotal(tokens[i], totals[i]);
            fund.unpaid = totals[i];
            if (tokens[i] != NATIVE_COIN) _tokens.push(tokens[i]);
        }
    }

    /// @dev Empty, so that it runs on the 2,300 gas of `transfer` and `send`.
    receive() external payable {}

    /// @notice Pays each unpaid entry with `gasPerEntry` gas. One that fails is undone and logged, and the rest go on.
    /// @dev Reverts if an entry cannot be given all of `gasPerEntry`, so a gas estimate never settles on a limit
    /// that skips entries. Success does not mean that every entry was paid: read the events.
    /// @param entries In the order of the multiproof's leaves.
    function push(
        Entry[] calldata entries,
        bytes32[] calldata proof,
        bool[] calldata proofFlags,
        uint256 gasPerEntry
    ) external exclusive {
        bytes32[] memory leaves = new bytes32[](entries.length);
        for (uint256 i = 0; i < entries.length; ++i) {
            leaves[i] = _leaf(entries[i]);
        }
        if (!MerkleProof.multiProofVerifyCalldata(proof, proofFlags, MERKLE_ROOT, leaves)) {
            revert RefundDistributorInvalidProof();
        }
        for (uint256 i = 0; i < entries.length; ++i) {
            _push(entries[i], gasPerEntry);
        }
    }

    /// @notice For `push` only. It is external because only a call frame can be undone and held to a gas limit.
    function pushEntry(Entry calldata entry) external {
        if (msg.sender != address(this) || !_releaseLockHeld()) revert ReleasableUnauthorized(msg.sender);
        _pay(entry, true);
    }

    /// @notice Pays one entry to its recipient, with all the gas there is. Reverts with the cause if it cannot.
    function claim(Entry calldata entry, bytes32[] calldata proof) external exclusive {
        if (!MerkleProof.verifyCalldata(proof, MERKLE_ROOT, _leaf(entry))) revert RefundDistributorInvalidProof();
        if (isPaid(entry.index)) revert RefundDistributorAlreadyPaid(entry.index);
        // Tether Gold returns false on success, so here only the balance decides.
        _pay(entry, false);
    }

    /// @notice The root of the list, which never changes.
    function merkleRoot() external view returns (bytes32) {
        return MERKLE_ROOT;
    }

    /// @notice The last timestamp at which the unpaid refunds are reserved. Later they are paid while funds remain.
    function deadline() external view returns (uint256) {
        return DEADLINE;
    }

    /// @notice Whether the entry with this index has been paid.
    function isPaid(uint256 index) public view returns (bool) {
        return _paid.get(index);
    }

    /// @notice What is unpaid of the token's total, also after the deadline.
    function unpaidRefunds(address token) external view returns (uint256) {
        return _funds[token].unpaid;
    }

    /// @notice What is unpaid of the token's total, until the deadline; nothing after it.
    function reserved(address token) public view override returns (uint256) {
        return block.timestamp > DEADLINE ? 0 : _funds[token].unpaid;
    }

    /// @notice True: the refunds are all that is owed.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    /// @dev Empty after the deadline, so that a long list cannot make taking back the rest too dear.
    function _reservedTokens() internal view override returns (address[] memory tokens) {
        if (block.timestamp <= DEADLINE) tokens = _tokens;
    }

    function _push(Entry calldata entry, uint256 gasPerEntry) private {
        if (isPaid(entry.index)) return;
        bytes memory data = abi.encodeCall(this.pushEntry, (entry));
        uint256 available = BoundedCall.forwardableGas();
        if (available < gasPerEntry) revert ReleasableInsufficientGas(available, gasPerEntry);
        (bool success, bytes memory reason) = BoundedCall.tryCall(address(this), gasPerEntry, data);
        if (!success) emit RefundSkipped(entry.index, reason);
    }

    /// @dev The caller must be `exclusive`, and have checked that the entry is listed and unpaid.
    function _pay(Entry calldata entry, bool checkReply) private {
        (address token, address recipient, uint256 amount) = (entry.token, entry.recipient, entry.amount);
        if (recipient == address(0) || recipient == address(this)) revert ReleasableInvalidRecipient(recipient);
        if (amount == 0) revert ReleasableNothingToRelease(token);
        uint256 held = _held(token);
        uint256 unpaid = _debit(token, held, amount);
        _paid.set(entry.index);

        _send(token, recipient, amount, checkReply);
        if (token != NATIVE_COIN) {
            uint256 left = _held(token);
            if (left >= held) revert ReleasableTransferFailed(token);
            // A fee on top may come out of a surplus, but not out of the other refunds.
            if (left < unpaid && held - left > amount) revert ReleasableProtectedBalanceFell(token, left, unpaid);
        }
        emit Refunded(entry.index, token, recipient, amount);
    }

    /// @return unpaid What is left of the token's total.
    function _debit(address token, uint256 held, uint256 amount) private returns (uint256 unpaid) {
        Fund storage fund = _funds[token];
        unpaid = fund.unpaid;
        if (amount > unpaid) revert RefundDistributorTotalExceeded(token, unpaid, amount);
        if (!fund.funded) {
            if (held < unpaid) revert RefundDistributorNotFunded(token, held, unpaid);
            fund.funded = true;
        }
        // Some tokens send what there is instead of reverting, which would mark a part payment as the whole.
        if (held < amount) revert RefundDistributorInsufficientBalance(token, held, amount);
        unpaid -= amount;
        fund.unpaid = unpaid;
    }

    function _send(address token, address recipient, uint256 amount, bool checkReply) private {
        bool success;
        bytes32 reply;
        if (token == NATIVE_COIN) success = LowLevelCall.callNoReturn(recipient, amount, "");
        else {
            bytes memory data = abi.encodeCall(IERC20.transfer, (recipient, amount));
            (success, reply, ) = LowLevelCall.callReturn64Bytes(token, data);
        }
        if (!success) LowLevelCall.bubbleRevert();

        uint256 length = LowLevelCall.returnDataSize();
        bool returnedFalse = token != NATIVE_COIN && length >= 32 && reply == 0;
        if (checkReply && (returnedFalse || length > MAX_REPLY_LENGTH)) {
            revert RefundDistributorUnexpectedReply(token, length);
        }
    }

    function _held(address token) private view returns (uint256) {
        return token == NATIVE_COIN ? address(this).balance : IERC20(token).balanceOf(address(this));
    }

    function _leaf(Entry calldata entry) private pure returns (bytes32) {
        return keccak256(bytes.concat(keccak256(abi.encode(entry))));
    }
}
