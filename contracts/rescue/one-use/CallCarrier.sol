// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Makes one plain call for an account that can only delegate, such as a DSProxy.
/// @dev It has no storage and takes no coin. Anyone can call it, so whatever is sent to its own address can be taken.
contract CallCarrier {
    /// @notice Makes the call, and reverts as it does.
    function carry(address to, uint256 value, bytes memory data) external {
        assembly {
            if iszero(call(gas(), to, value, add(data, 32), mload(data), 0, 0)) {
                returndatacopy(0, 0, returndatasize())
                revert(0, returndatasize())
            }
        }
    }
}
