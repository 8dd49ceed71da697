// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {ReleasableLite} from "../rescue/ReleasableLite.sol";
import {ERC777Base} from "../tokens/erc777/ERC777Base.sol";
import {ERC777Operators} from "../tokens/erc777/ERC777Operators.sol";
import {LockMintCustody} from "./LockMintCustody.sol";
import {LockMintMath} from "./LockMintMath.sol";

/// @notice Holders lock an ERC-777 token and mint this one, block by block; a long lock and burns raise the rate. The
/// owner can hand back what is not locked, and has no power over a lock, a balance or the rate.
/// @dev WARNING: The multipliers at the time of a mint apply to all the blocks that it covers. So waiting pays, and a
/// large lock held for one block lowers the global ratio and raises every burner's multiplier, up to its cap of 10×.
/// The warnings on `ERC777Base` and `LockMintCustody` apply.
contract LockMint is ERC777Base, Ownable2Step, LockMintCustody {
    /// @param amount Zero while the address is not locked.
    /// @param burned All burns ever credited to the address; they count again when it locks again.
    /// @param mintedThrough The last block that has been minted for.
    /// @param lastMintBlock The block in which the last mint took place.
    struct Lock {
        uint256 amount;
        uint256 burned;
        address minter;
        uint64 lockBlock;
        uint64 mintedThrough;
        uint64 lastMintBlock;
    }

    /// @param mintable What a mint through the current block would give.
    struct Position {
        Lock lock;
        uint256 balance;
        uint256 mintable;
        uint256 timeMultiplier;
        uint256 burnMultiplier;
        uint256 ratio;
        uint256 globalRatio;
        uint256 blockNumber;
    }

    /// @notice The largest lock before `failsafeEndBlock`: 100 tokens, since every ERC-777 has 18 decimals.
    uint256 public constant FAILSAFE_LIMIT = 100e18;

    uint256 private immutable START_TIME_REWARD;
    uint256 private immutable MAX_TIME_REWARD;
    uint256 private immutable FAILSAFE_END_BLOCK;

    /// @notice The sum of the burns credited to addresses that are locked now.
    uint256 public globalBurnedAmount;

    mapping(address holder => Lock) private _locks;

    event Locked(address indexed holder, address indexed minter, uint256 amount);
    event Unlocked(address indexed holder, uint256 amount);
    event BurnedToAddress(address indexed burner, address indexed target, uint256 amount);
    event MintedToAddress(address indexed source, address indexed target, uint256 targetBlock, uint256 amount);

    error LockMintInvalidMaxTimeReward(uint256 maxTimeReward);
    error LockMintInvalidMinter(address minter);
    error LockMintZeroAmount();
    error LockMintAlreadyLocked(address holder);
    error LockMintNotLocked(address holder);
    /// @notice `holder` has locked, or been minted for, in this block.
    error LockMintSameBlock(address holder);
    error LockMintFailsafeExceeded(uint256 amount, uint256 limit, uint256 endBlock);
    error LockMintUnauthorizedMinter(address account, address minter);
    error LockMintFutureBlock(uint256 targetBlock, uint256 currentBlock);
    /// @notice `targetBlock` is not after `mintedThrough`, or the reward for those blocks rounds to zero.
    error LockMintNothingToMint(uint256 targetBlock, uint256 mintedThrough);

    /// @param token_ The ERC-777 token to lock.
    /// @param startTimeReward_ Blocks after a lock at which its time bonus starts; usually 5,760.
    /// @param maxTimeReward_ Blocks over which that bonus grows to 3×; usually 161,280.
    /// @param failsafeBlocks_ For this many blocks from now, a lock is at most 100 tokens.
    constructor(
        address token_,
        uint256 startTimeReward_,
        uint256 maxTimeReward_,
        uint256 failsafeBlocks_,
        string memory name_,
        string memory symbol_,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    )
        ERC20(name_, symbol_)
        ERC777Operators(new address[](0))
        ERC777Base(1)
        Ownable(admin)
        ReleasableLite(disallowedTokens_, mutableList)
        LockMintCustody(token_)
    {
        if (maxTimeReward_ == 0) revert LockMintInvalidMaxTimeReward(maxTimeReward_);
        START_TIME_REWARD = startTimeReward_;
        MAX_TIME_REWARD = maxTimeReward_;
        FAILSAFE_END_BLOCK = block.number + failsafeBlocks_;
    }

    /// @notice Locks the caller's tokens. First make this contract the caller's operator on the locked token.
    /// @param minter Who may mint this lock's reward, to any address. It has no power over the locked tokens.
    function lock(address minter, uint256 amount) external exclusive {
        Lock storage held = _locks[msg.sender];
        if (held.amount != 0) revert LockMintAlreadyLocked(msg.sender);
        if (held.lastMintBlock == block.number) revert LockMintSameBlock(msg.sender);
        if (minter == address(0)) revert LockMintInvalidMinter(minter);
        if (amount == 0) revert LockMintZeroAmount();
        if (block.number < FAILSAFE_END_BLOCK && amount > FAILSAFE_LIMIT) {
            revert LockMintFailsafeExceeded(amount, FAILSAFE_LIMIT, FAILSAFE_END_BLOCK);
        }

        // Booked after the transfer, so that the holder's hook cannot show others a lock that is not yet paid for.
        _takeIn(msg.sender, amount);
        held.amount = amount;
        held.minter = minter;
        held.lockBlock = SafeCast.toUint64(block.number);
        held.mintedThrough = held.lockBlock;
        globalBurnedAmount += held.burned;
        emit Locked(msg.sender, minter, amount);
    }

    /// @notice Returns all that the caller locked.
    /// @dev WARNING: Reward that has not been minted is lost, and so is the time bonus.
    function unlock() external exclusive {
        Lock storage held = _lockOf(msg.sender);
        // Another minter's mint does not count, or it could hold the tokens hostage by minting first in every block.
        if (held.lockBlock == block.number || (held.lastMintBlock == block.number && held.minter == msg.sender)) {
            revert LockMintSameBlock(msg.sender);
        }

        uint256 amount = held.amount;
        held.amount = 0;
        globalBurnedAmount -= held.burned;
        emit Unlocked(msg.sender, amount);
        _payOut(msg.sender, amount);
    }

    /// @notice Burns the caller's tokens, and credits the burn to the locked address `target`. `burn` credits no one.
    function burnToAddress(address target, uint256 amount) external exclusive {
        Lock storage held = _lockOf(target);
        if (amount == 0) revert LockMintZeroAmount();

        // The burner's hook runs before its tokens are gone, so the credit comes after.
        _burnWithHook(msg.sender, amount, "", "");
        held.burned += amount;
        globalBurnedAmount += amount;
        emit BurnedToAddress(msg.sender, target, amount);
    }

    /// @notice Mints the reward of `source`, for the blocks not yet minted up to `targetBlock`. For its minter only.
    /// @param target A wallet, or a contract with a `tokensReceived` hook.
    function mintToAddress(address source, address target, uint256 targetBlock) external exclusive {
        Lock storage held = _lockOf(source);
        if (msg.sender != held.minter) revert LockMintUnauthorizedMinter(msg.sender, held.minter);
        if (held.lockBlock == block.number || held.lastMintBlock == block.number) revert LockMintSameBlock(source);
        uint256 amount = getMintAmount(source, targetBlock);
        if (amount == 0) revert LockMintNothingToMint(targetBlock, held.mintedThrough);

        held.mintedThrough = SafeCast.toUint64(targetBlock);
        held.lastMintBlock = SafeCast.toUint64(block.number);
        emit MintedToAddress(source, target, targetBlock, amount);
        _mintWithHook(target, amount, true);
    }

    /// @notice All about one address, as of one block.
    function getPosition(address holder) external view returns (Position memory) {
        return
            Position({
                lock: _locks[holder],
                balance: balanceOf(holder),
                mintable: getMintAmount(holder, block.number),
                timeMultiplier: getAddressTimeMultiplier(holder),
                burnMultiplier: getAddressBurnMultiplier(holder),
                ratio: getAddressRatio(holder),
                globalRatio: getGlobalRatio(),
                blockNumber: block.number
            });
    }

    function startTimeReward() external view returns (uint256) {
        return START_TIME_REWARD;
    }

    function maxTimeReward() external view returns (uint256) {
        return MAX_TIME_REWARD;
    }

    /// @notice The first block in which a lock has no limit.
    function failsafeEndBlock() external view returns (uint256) {
        return FAILSAFE_END_BLOCK;
    }

    /// @notice What `mintToAddress` would mint now; zero if `source` is not locked or those blocks are minted.
    function getMintAmount(address source, uint256 targetBlock) public view returns (uint256) {
        if (targetBlock > block.number) revert LockMintFutureBlock(targetBlock, block.number);
        Lock storage held = _locks[source];
        if (targetBlock <= held.mintedThrough) return 0;
        return
            LockMintMath.mintAmount(
                held.amount,
                targetBlock - held.mintedThrough,
                getAddressBurnMultiplier(source),
                getAddressTimeMultiplier(source)
            );
    }

    /// @notice From 10,000 (1×) to 30,000, by the age of the lock.
    function getAddressTimeMultiplier(address holder) public view returns (uint256) {
        Lock storage held = _locks[holder];
        if (held.amount == 0) return LockMintMath.ONE;
        return LockMintMath.timeMultiplier(block.number - held.lockBlock, START_TIME_REWARD, MAX_TIME_REWARD);
    }

    /// @notice From 10,000 (1×) to 100,000, by the address's ratio against the global one.
    function getAddressBurnMultiplier(address holder) public view returns (uint256) {
        return LockMintMath.burnMultiplier(getAddressRatio(holder), getGlobalRatio());
    }

    /// @notice Burned × 10^10 / locked; zero if the address is not locked.
    function getAddressRatio(address holder) public view returns (uint256) {
        return LockMintMath.ratio(_locks[holder].burned, _locks[holder].amount);
    }

    /// @notice The same ratio over all locked addresses.
    function getGlobalRatio() public view returns (uint256) {
        return LockMintMath.ratio(globalBurnedAmount, globalLockedAmount());
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    function _lockOf(address holder) private view returns (Lock storage held) {
        held = _locks[holder];
        if (held.amount == 0) revert LockMintNotLocked(holder);
    }
}
