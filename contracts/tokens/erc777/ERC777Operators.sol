// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC777} from "@openzeppelin/contracts/interfaces/IERC777.sol";

/// @notice Who may send and burn whose tokens.
/// @dev WARNING: An operator has no limit. A default operator can take the whole balance of every holder who has not
/// revoked it, so name only contracts whose code forbids that.
abstract contract ERC777Operators is IERC777 {
    /// @param positions One more than the member's index in `members`; 0 if it is not there.
    struct OperatorSet {
        address[] members;
        mapping(address operator => uint256) positions;
    }

    OperatorSet private _defaults;
    mapping(address holder => mapping(address operator => bool)) private _revokedDefaults;
    /// @dev Enumerable because wallets learn of a revocation only from an event that names the operator.
    mapping(address holder => OperatorSet) private _chosen;

    /// @notice `operator` may not move the tokens of `holder`.
    error ERC777UnauthorizedOperator(address operator, address holder);
    /// @notice A holder is always its own operator, and address zero is no default operator.
    error ERC777InvalidOperator(address operator);

    constructor(address[] memory defaultOperators_) {
        for (uint256 i = 0; i < defaultOperators_.length; ++i) {
            if (defaultOperators_[i] == address(0)) revert ERC777InvalidOperator(address(0));
            _addOperator(_defaults, defaultOperators_[i]);
        }
    }

    /// @notice Lets `operator` send and burn all of the caller's tokens.
    function authorizeOperator(address operator) public virtual {
        if (operator == msg.sender) revert ERC777InvalidOperator(operator);
        if (_isDefaultOperator(operator)) _revokedDefaults[msg.sender][operator] = false;
        else _addOperator(_chosen[msg.sender], operator);
        emit AuthorizedOperator(operator, msg.sender);
    }

    /// @notice Ends the right of `operator`, default or chosen, over the caller's tokens.
    function revokeOperator(address operator) public virtual {
        if (operator == msg.sender) revert ERC777InvalidOperator(operator);
        if (_isDefaultOperator(operator)) _revokedDefaults[msg.sender][operator] = true;
        else _removeOperator(_chosen[msg.sender], operator);
        emit RevokedOperator(operator, msg.sender);
    }

    /// @notice Revokes each of the caller's operators, the default ones included, with an event for each.
    /// @dev WARNING: ERC-20 allowances and delegates are not operators, and stay.
    function revokeAllOperators() public virtual {
        address[] storage chosen = _chosen[msg.sender].members;
        for (uint256 left = chosen.length; left > 0; --left) {
            revokeOperator(chosen[left - 1]);
        }
        for (uint256 i = 0; i < _defaults.members.length; ++i) {
            address operator = _defaults.members[i];
            if (operator != msg.sender && !_revokedDefaults[msg.sender][operator]) revokeOperator(operator);
        }
    }

    /// @inheritdoc IERC777
    function defaultOperators() public view returns (address[] memory) {
        return _defaults.members;
    }

    /// @inheritdoc IERC777
    function isOperatorFor(address operator, address holder) public view returns (bool) {
        if (operator == holder) return true;
        if (_isDefaultOperator(operator)) return !_revokedDefaults[holder][operator];
        return _chosen[holder].positions[operator] != 0;
    }

    function _isDefaultOperator(address account) internal view returns (bool) {
        return _defaults.positions[account] != 0;
    }

    function _checkOperator(address holder) internal view {
        if (!isOperatorFor(msg.sender, holder)) revert ERC777UnauthorizedOperator(msg.sender, holder);
    }

    function _addOperator(OperatorSet storage set, address operator) private {
        if (set.positions[operator] != 0) return;
        set.members.push(operator);
        set.positions[operator] = set.members.length;
    }

    function _removeOperator(OperatorSet storage set, address operator) private {
        uint256 position = set.positions[operator];
        if (position == 0) return;

        address last = set.members[set.members.length - 1];
        set.members[position - 1] = last;
        set.positions[last] = position;
        set.members.pop();
        delete set.positions[operator];
    }
}
