// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Stands in for a contract, so that its storage can be read between two simulated calls.
/// @dev Runs only inside `eth_call`. A state override puts the contract's own code at `CODE`.
contract StorageReader {
    address private constant CODE = address(uint160(0x5afe) << 144 | 0xc0de);

    receive() external payable {
        _delegate();
    }

    fallback() external payable {
        _delegate();
    }

    function readStorageForSimulation(bytes32 slot) external view returns (bytes32 word) {
        assembly {
            word := sload(slot)
        }
    }

    function _delegate() private {
        address code = CODE;
        assembly {
            calldatacopy(0, 0, calldatasize())
            let ok := delegatecall(gas(), code, 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if iszero(ok) { revert(0, returndatasize()) }
            return(0, returndatasize())
        }
    }
}
