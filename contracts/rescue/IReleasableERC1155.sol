// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice The ERC-1155 releases, which `ReleasableLite` lacks. Frozen, like `IReleasable`.
interface IReleasableERC1155 {
    event ReleasedERC1155(address indexed token, address to, uint256 id, uint256 amount);

    /// @notice Sends `amount` of one id to `to`.
    function releaseERC1155(address token, address to, uint256 id, uint256 amount) external;

    /// @notice Sends the whole balance of one id to `to`.
    function releaseAllERC1155(address token, address to, uint256 id) external;
}
