// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Keeps a batch or a proposal from paying the same refund twice. Each ends with a call to `advance`, which
/// reverts if anything has been paid of those refunds since it was written.
/// @dev It has no owner and holds no funds. Each caller has totals of its own, so no one can block another's batch.
/// WARNING: Its address follows from its bytecode. Any change to that makes a new guard, with no totals.
contract RefundGuard {
    /// @param lot Names what is refunded. The guard gives it no meaning.
    /// @param seen The caller's total for the lot when the batch was written.
    /// @param next That total with what the batch pays.
    struct Advance {
        bytes32 lot;
        uint256 seen;
        uint256 next;
    }

    /// @notice What a caller's batches have paid of a lot.
    mapping(address caller => mapping(bytes32 lot => uint256 total)) public totalOf;

    error AlreadyPaid(bytes32 lot, uint256 total);
    error NothingPaid(bytes32 lot);

    function advance(Advance[] calldata advances) external {
        mapping(bytes32 lot => uint256 total) storage totals = totalOf[msg.sender];
        for (uint256 i = 0; i < advances.length; ++i) {
            Advance calldata each = advances[i];
            if (totals[each.lot] != each.seen) revert AlreadyPaid(each.lot, totals[each.lot]);
            if (each.next <= each.seen) revert NothingPaid(each.lot);
            totals[each.lot] = each.next;
        }
    }
}
