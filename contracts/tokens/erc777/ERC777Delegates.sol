// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC777Base} from "./ERC777Base.sol";
import {ISendAuthorizer} from "./ISendAuthorizer.sol";

/// @notice A holder names a delegate, whose `send` then spends the holder's tokens as far as an authorizer allows.
/// @dev Serving changes what an account's `send` does and stops it from receiving, and an authorizer has one seat. So
/// both must agree: the authorizer when it is named, and the delegate through `acceptDelegation`. Until then, being
/// named has no effect on an account. Only `send` is delegated; every other function acts on the caller's own tokens.
abstract contract ERC777Delegates is ERC777Base {
    mapping(address holder => mapping(address delegate => address authorizer)) private _named;
    mapping(address delegate => address holder) private _served;
    mapping(address authorizer => address holder) private _seats;

    event AuthorizedDelegate(address indexed delegate, address indexed holder, address indexed authorizer);
    event RevokedDelegate(address indexed delegate, address indexed holder);
    event DelegationAccepted(address indexed delegate, address indexed holder);
    event DelegationResigned(address indexed delegate, address indexed holder);

    /// @notice A delegate cannot be address zero, the holder, or an operator of the holder, whom no authorizer binds.
    error ERC777InvalidDelegate(address delegate);
    /// @notice An authorizer must be a contract that agrees to serve, and neither the delegate nor an operator.
    error ERC777InvalidAuthorizer(address authorizer);
    /// @notice `authorizer` already serves a delegate of `holder`.
    error ERC777AuthorizerInUse(address authorizer, address holder);
    /// @notice `holder` has already named `delegate`, and must revoke it to change its authorizer.
    error ERC777DelegateAlreadyNamed(address delegate, address holder);
    /// @notice `holder` has not named `delegate`.
    error ERC777DelegateNotNamed(address delegate, address holder);
    /// @notice `delegate` already serves `holder`.
    error ERC777DelegateInUse(address delegate, address holder);
    /// @notice `account` serves no holder.
    error ERC777NotDelegate(address account);
    /// @notice A delegate can neither hold nor receive tokens, since its `send` could not spend them.
    error ERC777DelegateCannotHold(address delegate, uint256 amount);

    /// @notice Names `delegate`, which may then accept. Have it accept at once: it cannot while it holds any tokens,
    /// and until it has, anyone can send it some.
    /// @dev WARNING: The delegate can take whatever `authorizer` allows.
    function authorizeDelegate(address delegate, address authorizer) external {
        if (delegate == address(0) || isOperatorFor(delegate, msg.sender)) revert ERC777InvalidDelegate(delegate);
        if (_named[msg.sender][delegate] != address(0)) revert ERC777DelegateAlreadyNamed(delegate, msg.sender);
        if (_seats[authorizer] != address(0)) revert ERC777AuthorizerInUse(authorizer, _seats[authorizer]);
        if (
            authorizer == delegate ||
            authorizer.code.length == 0 ||
            isOperatorFor(authorizer, msg.sender) ||
            !ISendAuthorizer(authorizer).agreesToServe(msg.sender, delegate)
        ) revert ERC777InvalidAuthorizer(authorizer);

        _named[msg.sender][delegate] = authorizer;
        _seats[authorizer] = msg.sender;
        emit AuthorizedDelegate(delegate, msg.sender, authorizer);
    }

    /// @notice Dismisses a delegate of the caller, whether or not it has accepted, and frees its authorizer.
    function revokeDelegate(address delegate) external {
        address authorizer = _named[msg.sender][delegate];
        if (authorizer == address(0)) revert ERC777DelegateNotNamed(delegate, msg.sender);

        delete _named[msg.sender][delegate];
        delete _seats[authorizer];
        if (_served[delegate] == msg.sender) delete _served[delegate];
        emit RevokedDelegate(delegate, msg.sender);
    }

    /// @notice Starts to serve `holder`, who has named the caller. While it serves, the caller cannot receive tokens.
    function acceptDelegation(address holder) external {
        if (_named[holder][msg.sender] == address(0)) revert ERC777DelegateNotNamed(msg.sender, holder);
        if (_served[msg.sender] != address(0)) revert ERC777DelegateInUse(msg.sender, _served[msg.sender]);
        uint256 held = balanceOf(msg.sender);
        if (held != 0) revert ERC777DelegateCannotHold(msg.sender, held);

        _served[msg.sender] = holder;
        emit DelegationAccepted(msg.sender, holder);
    }

    /// @notice Makes the caller an ordinary account again.
    /// @dev It stays named and can accept again, since the holder may have lost the key with which to name it anew.
    function resignDelegation() external {
        address holder = _served[msg.sender];
        if (holder == address(0)) revert ERC777NotDelegate(msg.sender);

        delete _served[msg.sender];
        emit DelegationResigned(msg.sender, holder);
    }

    /// @notice From a delegate, this spends its holder's tokens. Events and hooks then show the holder as `from`, and
    /// the delegate as `operator`.
    function send(address to, uint256 amount, bytes memory data) public virtual override {
        address holder = _served[msg.sender];
        if (holder == address(0)) return super.send(to, amount, data);

        ISendAuthorizer(_named[holder][msg.sender]).authorizeSend(to, amount, data);
        _send(holder, to, amount, data, "", true);
    }

    /// @notice Refuses the caller's own delegates and authorizers; anyone else's can be its operators.
    function authorizeOperator(address operator) public virtual override {
        if (_named[msg.sender][operator] != address(0)) revert ERC777InvalidDelegate(operator);
        if (_seats[operator] == msg.sender) revert ERC777InvalidAuthorizer(operator);
        super.authorizeOperator(operator);
    }

    /// @return holder Whom `delegate` serves; address zero until it has accepted.
    function delegateFor(address delegate) public view returns (address holder) {
        return _served[delegate];
    }

    /// @return authorizer What rules on the sends of `delegate`; address zero until it has accepted.
    function authorizerOf(address delegate) public view returns (address authorizer) {
        return _named[_served[delegate]][delegate];
    }

    /// @return authorizer What `holder` has named for `delegate`, accepted or not; address zero if nothing.
    function namedAuthorizer(address holder, address delegate) public view returns (address authorizer) {
        return _named[holder][delegate];
    }

    /// @dev Checked here, after `tokensToSend` has run, so that a hook cannot make the recipient a delegate midway.
    function _update(address from, address to, uint256 amount) internal virtual override {
        if (_served[to] != address(0)) revert ERC777DelegateCannotHold(to, amount);
        super._update(from, to, amount);
    }
}
