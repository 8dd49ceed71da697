// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice A contract that can hand back assets sent to it by mistake. Address zero stands for the native coin.
/// @dev Tools recognise deployed contracts by this interface's ERC-165 id, so it is frozen: a new function goes in
/// a new interface.
interface IReleasable {
    /// @param kind 0 native coin (`token` must be zero), 1 ERC-20, 2 ERC-721, 3 ERC-1155. Not an enum, so that an
    /// unknown kind fails its own item instead of the decoding of the whole batch.
    /// @param id Read for ERC-721 and ERC-1155 only.
    /// @param amount Not read for ERC-721.
    struct ReleaseItem {
        uint8 kind;
        address token;
        address to;
        uint256 id;
        uint256 amount;
    }

    event ReleasedETH(address to, uint256 amount);
    event ReleasedERC20(address indexed token, address to, uint256 amount);
    event ReleasedERC721(address indexed token, address to, uint256 id);
    /// @param reason The first 256 bytes of the item's revert data. A token or a recipient may have written them.
    event ReleaseSkipped(uint256 indexed index, bytes reason);
    event DisallowToken(address token);
    event AllowToken(address token);
    event AllowTokenLocked();
    event DisallowTokenLocked();

    /// @notice Sends `amount` of the native coin to `to`.
    function releaseETH(address to, uint256 amount) external;

    /// @notice Sends all of the native coin that is not reserved to `to`.
    function releaseAllETH(address to) external;

    /// @notice Sends `amount` of `token` to `to`. Less arrives if the token takes a fee.
    function releaseERC20(address token, address to, uint256 amount) external;

    /// @notice Sends all of `token` that is not reserved to `to`.
    function releaseAllERC20(address token, address to) external;

    /// @notice Sends one NFT to `to` by `safeTransferFrom`, or by `transferPunk` or `transfer` if it predates ERC-721.
    function releaseERC721(address token, address to, uint256 id) external;

    /// @notice Releases each item with `gasPerItem` gas. One that fails is undone and logged, and the rest go on.
    /// @dev Reverts if an item cannot be given all of `gasPerItem`, so a gas estimate never settles on a limit
    /// that skips items. Success does not mean that every item was sent: read the events.
    function releaseBatch(ReleaseItem[] calldata items, uint256 gasPerItem) external;

    /// @notice Puts `token` on the list of what no one can release.
    function disallowToken(address token) external;

    /// @notice Takes `token` off the list.
    function allowToken(address token) external;

    /// @notice Ends removals from the list, for ever.
    function lockAllowToken() external;

    /// @notice Ends additions to the list, for ever.
    function lockDisallowToken() external;

    /// @notice Whether `token` is on the list.
    function disallowed(address token) external view returns (bool);

    /// @notice The whole list, in no fixed order.
    function disallowedTokens() external view returns (address[] memory);

    /// @notice Whether tokens can still be taken off the list.
    function allowUnlocked() external view returns (bool);

    /// @notice Whether tokens can still be put on the list.
    function disallowUnlocked() external view returns (bool);

    /// @notice How much of `token` the contract reports that it owes.
    function reserved(address token) external view returns (uint256);

    /// @notice Whether `reserved` is all that the contract owes. If not, a surplus may still be someone's deposit.
    function reservesAreComplete() external view returns (bool);

    /// @notice The balance of an ERC-20 or the native coin above what is reserved; 0 if it is disallowed.
    function releasable(address token) external view returns (uint256);

    /// @notice Whether `account` may release, change the list and lock it.
    function canRelease(address account) external view returns (bool);
}
