// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {BulkSenderFees} from "../apps/BulkSenderFees.sol";

/// @notice BulkSender's faulty first version, for the demo and the tests. Do not deploy it.
/// @dev It accepts ether, and has no way to withdraw any.
contract BulkSenderV1 is BulkSenderFees {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    receive() external payable {}

    function initialize(address feeReceiver_, address admin) external initializer {
        __Ownable_init(admin);
        __BulkSenderFees_init(feeReceiver_);
    }

    function sendEther(address[] calldata recipients, uint256[] calldata amounts) external payable {
        uint256 total = 0;
        for (uint256 i = 0; i < amounts.length; ++i) {
            total += amounts[i];
        }
        uint256 needed = total + (isVIP(msg.sender) ? 0 : txFee());
        if (msg.value < needed) revert BulkSenderInsufficientValue(msg.value, needed);
        // The fault: all of the value is forwarded as the fee, which leaves nothing for the recipients.
        if (!isVIP(msg.sender)) Address.sendValue(payable(feeReceiver()), msg.value);
        for (uint256 i = 0; i < recipients.length; ++i) {
            Address.sendValue(payable(recipients[i]), amounts[i]);
        }
    }
}
