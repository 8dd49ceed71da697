// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Market, Seller} from "./Seller.sol";

/// @notice What each amount would fetch, in millionths of a dollar. It is never deployed: the constructor returns the
/// answers as its "code", one word each, with all bits set for a token that has no market.
/// @dev It stops early when gas runs short; the caller asks again for the rest.
contract Quoter {
    uint256 private constant GAS_PER_TOKEN = 6_000_000;

    constructor(Market memory market, address[] memory tokens, uint256[] memory amounts) {
        Seller seller = new Seller();
        uint256 done = 0;
        for (; done < tokens.length && (done == 0 || gasleft() > GAS_PER_TOKEN + 6400 * done + 100_000); ++done) {
            try seller.worthOf{gas: GAS_PER_TOKEN}(market, tokens[done], amounts[done])
            returns (bool found, uint256 worth) {
                amounts[done] = found ? worth : type(uint256).max;
            } catch {
                amounts[done] = type(uint256).max;
            }
        }
        assembly {
            // The length's last byte, zeroed, leads the output: code may not begin with 0xEF.
            mstore(amounts, 0)
            return(add(amounts, 31), add(mul(done, 32), 1))
        }
    }
}
