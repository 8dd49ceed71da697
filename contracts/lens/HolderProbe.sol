// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Makes calls as the contract that a state override puts it at, while that contract's views go on answering.
/// @dev Runs only inside `eth_call`, with a copy of the contract's own code at `ORIGINAL`. It must never be deployed.
contract HolderProbe {
    struct Call {
        address to;
        uint256 value;
        bytes data;
    }

    address private constant ORIGINAL = address(uint160(0x5afe << 144) | 0xc0b1);

    receive() external payable {
        _delegate();
    }

    fallback() external payable {
        _delegate();
    }

    /// @notice Makes each call, whether or not the others fail.
    function probeCallAsHolder(Call[] calldata calls, uint256 gasPerCall) external {
        for (uint256 i = 0; i < calls.length; ++i) {
            // With less, a call could fail for want of gas and pass for one that is refused.
            if (gasleft() < gasPerCall + gasPerCall / 8) {
                assembly {
                    revert(0, 0)
                }
            }
            (address to, uint256 value, bytes memory data) = (calls[i].to, calls[i].value, calls[i].data);
            assembly {
                pop(call(gasPerCall, to, value, add(data, 32), mload(data), 0, 0))
            }
        }
    }

    function _delegate() private {
        address original = ORIGINAL;
        assembly {
            calldatacopy(0, 0, calldatasize())
            let ok := delegatecall(gas(), original, 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if iszero(ok) { revert(0, returndatasize()) }
            return(0, returndatasize())
        }
    }
}
