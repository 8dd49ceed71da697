// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {TestERC20} from "./TestTokens.sol";

/// @dev Makes chosen calls after its next transfer, and reverts if one does.
contract HookScriptedToken is TestERC20("SCRIPT", 18) {
    address private _target;
    bytes[] private _calls;

    function script(address target, bytes[] memory calls) external {
        _target = target;
        _calls = calls;
    }

    /// @dev Pays `to` by ERC-677 in the name of each payer.
    function payAs(address[] calldata payers, address to, uint256 amount, bytes calldata data) external {
        for (uint256 i = 0; i < payers.length; ++i) {
            _mint(to, amount);
            Address.functionCall(
                to,
                abi.encodeWithSignature("onTokenTransfer(address,uint256,bytes)", payers[i], amount, data)
            );
        }
    }

    function _update(address from, address to, uint256 amount) internal override {
        super._update(from, to, amount);
        bytes[] memory calls = _calls;
        delete _calls;
        for (uint256 i = 0; i < calls.length; ++i) Address.functionCall(_target, calls[i]);
    }
}

/// @dev G$'s fee formula and identity contract in one: a fee of 1%, from which no one is exempt.
contract HookGoodDollarFees {
    bool private immutable ON_TOP;

    constructor(bool onTop) {
        ON_TOP = onTop;
    }

    function getTxFees(uint256 value, address, address) external view returns (uint256 fee, bool senderPays) {
        return (value / 100, ON_TOP);
    }

    function isDAOContract(address) external pure returns (bool) {
        return false;
    }
}
