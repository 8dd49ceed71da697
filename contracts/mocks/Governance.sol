// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {GovernorCountingSimple} from "@openzeppelin/contracts/governance/extensions/GovernorCountingSimple.sol";
import {GovernorStorage} from "@openzeppelin/contracts/governance/extensions/GovernorStorage.sol";
import {GovernorTimelockControl} from "@openzeppelin/contracts/governance/extensions/GovernorTimelockControl.sol";
import {Governor} from "@openzeppelin/contracts/governance/Governor.sol";
import {TimelockController} from "@openzeppelin/contracts/governance/TimelockController.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";

/// @dev OpenZeppelin's Governor, in which one account has the only vote.
contract OneVoteGovernor is GovernorCountingSimple {
    address private immutable VOTER;

    constructor(address voter) Governor("One vote") {
        VOTER = voter;
    }

    function votingDelay() public pure override returns (uint256) {
        return 1;
    }

    function votingPeriod() public pure override returns (uint256) {
        return 10;
    }

    function quorum(uint256) public pure override returns (uint256) {
        return 1;
    }

    function proposalThreshold() public pure virtual override returns (uint256) {
        return 1;
    }

    function clock() public view override returns (uint48) {
        return uint48(block.number);
    }

    // solhint-disable-next-line func-name-mixedcase
    function CLOCK_MODE() public pure override returns (string memory) {
        return "mode=blocknumber";
    }

    function _getVotes(address account, uint256, bytes memory) internal view override returns (uint256) {
        return account == VOTER ? 1 : 0;
    }
}

/// @dev Keeps its proposals, so that they can be executed by their id alone.
contract StoringGovernor is OneVoteGovernor, GovernorStorage {
    constructor(address voter) OneVoteGovernor(voter) {}

    function proposalThreshold() public pure override(Governor, OneVoteGovernor) returns (uint256) {
        return OneVoteGovernor.proposalThreshold();
    }

    function _propose(address[] memory to, uint256[] memory values, bytes[] memory data, string memory text, address by)
        internal
        override(Governor, GovernorStorage)
        returns (uint256)
    {
        return super._propose(to, values, data, text, by);
    }
}

contract TimelockedGovernor is OneVoteGovernor, GovernorTimelockControl {
    constructor(address voter, TimelockController queue_) OneVoteGovernor(voter) GovernorTimelockControl(queue_) {}

    function proposalThreshold() public pure override(Governor, OneVoteGovernor) returns (uint256) {
        return OneVoteGovernor.proposalThreshold();
    }

    function state(uint256 id) public view override(Governor, GovernorTimelockControl) returns (ProposalState) {
        return super.state(id);
    }

    function proposalNeedsQueuing(uint256 id) public view override(Governor, GovernorTimelockControl) returns (bool) {
        return super.proposalNeedsQueuing(id);
    }

    function _queueOperations(uint256 id, address[] memory to, uint256[] memory coin, bytes[] memory data, bytes32 text)
        internal
        override(Governor, GovernorTimelockControl)
        returns (uint48)
    {
        return super._queueOperations(id, to, coin, data, text);
    }

    function _executeOperations(
        uint256 id,
        address[] memory to,
        uint256[] memory values,
        bytes[] memory data,
        bytes32 text
    ) internal override(Governor, GovernorTimelockControl) {
        super._executeOperations(id, to, values, data, text);
    }

    function _cancel(address[] memory to, uint256[] memory values, bytes[] memory data, bytes32 text)
        internal
        override(Governor, GovernorTimelockControl)
        returns (uint256)
    {
        return super._cancel(to, values, data, text);
    }

    function _executor() internal view override(Governor, GovernorTimelockControl) returns (address) {
        return super._executor();
    }
}

contract ManagedRescuer is AccessManaged {
    constructor(address manager) AccessManaged(manager) {}

    function rescueERC20(IERC20 token, address to, uint256 amount) external restricted {
        token.transfer(to, amount);
    }
}

/// @dev Has a DSProxy's interface: it deploys the code that it is given, and delegates to it.
contract DelegatingWallet is Ownable {
    address public cache = address(this);

    constructor(address admin) Ownable(admin) {}

    receive() external payable {}

    function execute(bytes memory code, bytes calldata data) external payable onlyOwner returns (address target) {
        assembly {
            target := create(0, add(code, 32), mload(code))
        }
        Address.functionDelegateCall(target, data);
    }
}

contract ManagedPausedExit is AccessManaged, Pausable {
    constructor(address manager) AccessManaged(manager) {}

    function pause() external restricted {
        _pause();
    }

    function unpause() external restricted {
        _unpause();
    }

    function shift(IERC20 token, address to, uint256 amount) external restricted whenPaused {
        token.transfer(to, amount);
    }
}

contract Keeper {
    function run(GovernorStorage governor, uint256[] calldata ids) external {
        for (uint256 i = 0; i < ids.length; ++i) governor.execute(ids[i]);
    }
}
