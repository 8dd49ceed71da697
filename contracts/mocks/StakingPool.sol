// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @dev The demo's pool. Stakes earn a tenth a year from a pot that arrives by plain transfer, and its owner's rescue
/// function knows of neither.
contract StakingPool is Ownable(msg.sender) {
    using SafeERC20 for IERC20;

    IERC20 public immutable STAKED;
    IERC20 public immutable REWARD;
    uint256 public totalStaked;
    mapping(address user => uint256) public stakeOf;
    mapping(address user => uint256) private _earned;
    mapping(address user => uint256) private _since;

    event StakeChanged(address indexed user, uint256 stake);

    constructor(IERC20 staked, IERC20 reward) {
        STAKED = staked;
        REWARD = reward;
    }

    function stake(uint256 amount) external {
        _setStake(stakeOf[msg.sender] + amount);
        STAKED.safeTransferFrom(msg.sender, address(this), amount);
    }

    function unstake(uint256 amount) external {
        _setStake(stakeOf[msg.sender] - amount);
        STAKED.safeTransfer(msg.sender, amount);
    }

    function collect() external {
        _setStake(stakeOf[msg.sender]);
        uint256 amount = _earned[msg.sender];
        _earned[msg.sender] = 0;
        REWARD.safeTransfer(msg.sender, amount);
    }

    function rescueERC20(IERC20 token, address to, uint256 amount) external onlyOwner {
        token.safeTransfer(to, amount);
    }

    /// @dev Rewards accrue by whole weeks.
    function _setStake(uint256 amount) private {
        uint256 old = stakeOf[msg.sender];
        _earned[msg.sender] += (old * ((block.timestamp - _since[msg.sender]) / 1 weeks)) / 520;
        _since[msg.sender] = block.timestamp;
        stakeOf[msg.sender] = amount;
        totalStaked = totalStaked + amount - old;
        emit StakeChanged(msg.sender, amount);
    }
}
