// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Creation code for the standard CREATE2 deployer, by which a batch brings the guard to its chain.
/// @dev The deployer reverts if an address is taken, so a stranger could block a batch by deploying the guard first.
/// This code succeeds whether or not the guard is there, and destroys itself, so that its own address is free again.
contract RefundGuardInstaller {
    error GuardNotDeployed();

    /// @param deployment What the deployer has to be sent to put the guard at `guard`.
    constructor(address guard, bytes memory deployment) {
        if (guard.code.length == 0) {
            // solhint-disable-next-line avoid-low-level-calls
            (bool success, ) = msg.sender.call(deployment);
            if (!success || guard.code.length == 0) revert GuardNotDeployed();
        }
        selfdestruct(payable(msg.sender));
    }
}
