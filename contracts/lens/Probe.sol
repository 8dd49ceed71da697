// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Makes calls as whichever account a state override puts it at, and reads balances around them.
/// @dev Runs only inside `eth_call`. It has no access control and must never be deployed.
contract Probe {
    enum Kind {
        Native,
        Word,
        Owner,
        Digest,
        Code,
        NextWord
    }

    /// @dev Native: the coin of the account `subject`. Word: the reply's word number `subject`.
    /// Owner: 1 if its first word is `subject`, else 0. Digest: a hash of the reply.
    /// Code: the hash of the code at `subject`, or 0 if there is none.
    /// NextWord: as Word, but only if the watch before it could be read.
    struct Watch {
        Kind kind;
        uint160 subject;
        address target;
        bytes data;
    }

    /// @dev `to` zero creates a contract. `from` must hold a Probe too.
    /// `gas`, unless zero, bounds a call that is only made first.
    struct Call {
        address from;
        address to;
        uint256 value;
        uint256 gas;
        bytes data;
    }

    /// @dev `values` has the watches before the call, then after it; it is empty for a failed call.
    struct Outcome {
        bool ok;
        uint256 gasUsed;
        bytes reply;
        uint256[] values;
    }

    /// @dev Calls that share their watches. In `probeEach`, `first` are made before each, and undone with it.
    struct Group {
        Watch[] watches;
        Call[] first;
        Call[] calls;
    }

    /// @dev What the calls of a group start from.
    struct Given {
        uint256[] before;
        uint256 gasPerCall;
    }

    uint256 private constant UNREADABLE = type(uint256).max;
    uint256 private constant GAS_PER_WATCH = 1_000_000;
    uint256 private constant MAX_REPLY = 260;

    receive() external payable {}

    /// @dev Accepts every token hook: those of ERC-721 and ERC-1155 return their own selector.
    // solhint-disable-next-line no-complex-fallback
    fallback() external payable virtual {
        bytes4 selector = msg.sig;
        assembly {
            mstore(0, selector)
            return(0, 32)
        }
    }

    /// @notice Tries each call on the state that `setup` leaves. Stops early when gas runs short.
    /// @return done How many calls were tried.
    /// @return outcomes The ABI-encoded `Outcome` of each.
    function probeEach(Call[] calldata setup, Group[] calldata groups, uint256 count, uint256 gasPerCall)
        external
        returns (uint256 done, bytes[] memory outcomes)
    {
        _makeAll(setup, gasleft());
        outcomes = new bytes[](count);
        for (uint256 g = 0; g < groups.length; ++g) {
            Group calldata group = groups[g];
            Given memory given = Given(_readAll(group.watches), gasPerCall);
            for (uint256 c = 0; c < group.calls.length; ++c) {
                if (!_hasGasFor((group.first.length + 1) * gasPerCall)) return (done, outcomes);
                outcomes[done++] = _tryAndUndo(group, c, given);
            }
        }
    }

    /// @notice Makes the calls one after another, each seeing the effects of those before it.
    function probeInOrder(Group[] calldata groups, uint256 gasPerCall) external returns (Outcome[] memory outcomes) {
        outcomes = new Outcome[](groups.length);
        for (uint256 g = 0; g < groups.length; ++g) {
            Group calldata group = groups[g];
            outcomes[g] = _observe(group.calls[0], group.watches, _readAll(group.watches), gasPerCall);
        }
    }

    /// @dev The revert undoes the call and carries its outcome.
    function probeAndRevert(Call[] calldata first, Call calldata call, Watch[] calldata watches, Given memory given)
        external
    {
        _makeAll(first, given.gasPerCall);
        bytes memory outcome = abi.encode(_observe(call, watches, given.before, given.gasPerCall));
        assembly {
            revert(add(outcome, 32), mload(outcome))
        }
    }

    function probeAct(address to, uint256 value, bytes memory data, uint256 gasPerCall)
        public
        returns (bool ok, uint256 gasUsed, bytes memory reply)
    {
        gasUsed = gasleft();
        assembly {
            switch to
            case 0 { ok := gt(create(value, add(data, 32), mload(data)), 0) }
            default { ok := call(gasPerCall, to, value, add(data, 32), mload(data), 0, 0) }
        }
        gasUsed -= gasleft();
        reply = _reply(MAX_REPLY);
    }

    function _tryAndUndo(Group calldata group, uint256 place, Given memory given)
        private
        returns (bytes memory outcome)
    {
        try this.probeAndRevert(group.first, group.calls[place], group.watches, given) {}
        catch (bytes memory carried) {
            outcome = carried;
        }
    }

    function _hasGasFor(uint256 calls) private view returns (bool) {
        return gasleft() >= calls + calls / 8 + 2 * GAS_PER_WATCH;
    }

    function _makeAll(Call[] calldata calls, uint256 gasPerCall) private {
        for (uint256 i = 0; i < calls.length; ++i) {
            Call calldata call = calls[i];
            uint256 gas = call.gas == 0 ? gasleft() : call.gas;
            Probe(payable(call.from)).probeAct{gas: gas}(call.to, call.value, call.data, gasPerCall);
        }
    }

    function _observe(Call calldata call, Watch[] calldata watches, uint256[] memory before, uint256 gasPerCall)
        private
        returns (Outcome memory outcome)
    {
        (outcome.ok, outcome.gasUsed, outcome.reply) = call.from == address(this)
            ? probeAct(call.to, call.value, call.data, gasPerCall)
            : Probe(payable(call.from)).probeAct(call.to, call.value, call.data, gasPerCall);
        if (!outcome.ok) return outcome;
        uint256[] memory later = _readAll(watches);
        outcome.values = new uint256[](2 * watches.length);
        for (uint256 i = 0; i < watches.length; ++i) {
            outcome.values[i] = before[i];
            outcome.values[watches.length + i] = later[i];
        }
    }

    function _readAll(Watch[] calldata watches) private view returns (uint256[] memory values) {
        values = new uint256[](watches.length);
        for (uint256 i = 0; i < watches.length; ++i) {
            // A getter that fails may burn all its gas, so it is not asked again for each item of its list.
            bool isPastEnd = watches[i].kind == Kind.NextWord && values[i - 1] == UNREADABLE;
            values[i] = isPastEnd ? UNREADABLE : _read(watches[i]);
        }
    }

    function _read(Watch calldata watch) private view returns (uint256) {
        if (watch.kind == Kind.Native) return address(watch.subject).balance;
        if (watch.kind == Kind.Code) {
            return address(watch.subject).code.length == 0 ? 0 : uint256(address(watch.subject).codehash);
        }
        address target = watch.target;
        bytes memory data = watch.data;
        bool ok;
        uint256 word;
        bool isWord = watch.kind == Kind.Word || watch.kind == Kind.NextWord;
        uint256 offset = isWord ? 32 * uint256(watch.subject) : 0;
        assembly {
            ok := staticcall(GAS_PER_WATCH, target, add(data, 32), mload(data), 0, 0)
            ok := and(ok, gt(returndatasize(), add(offset, 31)))
            if ok {
                returndatacopy(0, offset, 32)
                word := mload(0)
            }
        }
        if (watch.kind == Kind.Owner) return ok && word == watch.subject ? 1 : 0;
        if (!ok) return UNREADABLE;
        return isWord ? word : uint256(keccak256(_reply(4096)));
    }

    function _reply(uint256 most) private pure returns (bytes memory reply) {
        assembly {
            if lt(returndatasize(), most) { most := returndatasize() }
            reply := mload(0x40)
            mstore(reply, most)
            returndatacopy(add(reply, 32), 0, most)
            mstore(0x40, add(reply, and(add(most, 63), not(31))))
        }
    }
}
