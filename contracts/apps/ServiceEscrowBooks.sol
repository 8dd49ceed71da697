// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Whose money a `ServiceEscrow` holds: each account's balance, and each service's purchases. It moves no
/// tokens, and checks no caller.
abstract contract ServiceEscrowBooks {
    enum Status {
        Unlisted,
        Open,
        Settled,
        Cancelled
    }

    /// @dev `held` is what has been paid for the service, and neither settled nor refunded.
    struct Service {
        Status status;
        uint64 deadline;
        uint256 price;
        uint256 held;
    }

    /// @notice How many services have been listed. Their ids run from 1.
    uint256 public serviceCount;
    /// @notice What an account can spend or withdraw. Earnings are in the balance of the owner who settled them.
    mapping(address account => uint256) public balances;

    mapping(uint256 serviceId => Service) private _services;
    mapping(uint256 serviceId => mapping(address payer => uint256)) private _paid;
    /// @dev The sum of all balances and of what every service holds.
    uint256 private _owed;

    event ServiceListed(uint256 indexed serviceId, uint256 price, uint64 deadline);
    event ServicePurchased(uint256 indexed serviceId, address indexed payer, uint256 price);
    event ServiceSettled(uint256 indexed serviceId, address indexed earner, uint256 amount);
    event ServiceCancelled(uint256 indexed serviceId, uint256 amount);
    /// @notice What `payer` paid for a cancelled service is back in their balance.
    event PurchaseRefunded(uint256 indexed serviceId, address indexed payer, uint256 amount);

    /// @notice The price is zero, or the deadline has passed.
    error ServiceEscrowInvalidService(uint256 price, uint64 deadline);
    /// @notice The service is not in the state that this call needs.
    error ServiceEscrowWrongStatus(uint256 serviceId, Status status, Status needed);
    /// @notice The balance does not cover a price, a payout, or the fee that the token took on top of one.
    error ServiceEscrowInsufficientBalance(address account, uint256 balance, uint256 needed);

    /// @notice A service that is still open after its deadline counts as cancelled.
    function service(uint256 serviceId) public view returns (Service memory found) {
        found = _services[serviceId];
        if (found.status == Status.Open && block.timestamp > found.deadline) found.status = Status.Cancelled;
    }

    /// @notice What `payer` has paid for a service, and not had refunded.
    function paid(uint256 serviceId, address payer) public view returns (uint256) {
        return _paid[serviceId][payer];
    }

    function _credit(address account, uint256 amount) internal {
        _owed += amount;
        balances[account] += amount;
    }

    function _debit(address account, uint256 amount) internal {
        _takeBalance(account, amount);
        _owed -= amount;
    }

    function _list(uint256 price, uint64 deadline) internal returns (uint256 serviceId) {
        if (price == 0 || deadline < block.timestamp) revert ServiceEscrowInvalidService(price, deadline);
        serviceId = ++serviceCount;
        _services[serviceId] = Service(Status.Open, deadline, price, 0);
        emit ServiceListed(serviceId, price, deadline);
    }

    function _purchase(uint256 serviceId, address payer) internal {
        Service storage open = _serviceIn(serviceId, Status.Open);
        uint256 price = open.price;
        _takeBalance(payer, price);
        _paid[serviceId][payer] += price;
        open.held += price;
        emit ServicePurchased(serviceId, payer, price);
    }

    function _settle(uint256 serviceId, address earner) internal {
        Service storage open = _serviceIn(serviceId, Status.Open);
        uint256 amount = open.held;
        open.status = Status.Settled;
        open.held = 0;
        balances[earner] += amount;
        emit ServiceSettled(serviceId, earner, amount);
    }

    function _cancel(uint256 serviceId) internal {
        Service storage open = _serviceIn(serviceId, Status.Open);
        open.status = Status.Cancelled;
        emit ServiceCancelled(serviceId, open.held);
    }

    function _refund(uint256 serviceId, address payer) internal returns (uint256 amount) {
        Service storage cancelled = _serviceIn(serviceId, Status.Cancelled);
        amount = paid(serviceId, payer);
        if (amount == 0) return 0;
        delete _paid[serviceId][payer];
        cancelled.held -= amount;
        balances[payer] += amount;
        emit PurchaseRefunded(serviceId, payer, amount);
    }

    function _totalOwed() internal view returns (uint256) {
        return _owed;
    }

    function _takeBalance(address account, uint256 amount) private {
        uint256 balance = balances[account];
        if (balance < amount) revert ServiceEscrowInsufficientBalance(account, balance, amount);
        balances[account] = balance - amount;
    }

    function _serviceIn(uint256 serviceId, Status needed) private view returns (Service storage) {
        Status status = service(serviceId).status;
        if (status != needed) revert ServiceEscrowWrongStatus(serviceId, status, needed);
        return _services[serviceId];
    }
}
