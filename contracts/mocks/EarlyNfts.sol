// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC721} from "./TestTokens.sol";
import {FungibleLookingNft, PunkLikeNft} from "./WildTokens.sol";

/// @dev As old Solidity does, it burns all the gas of a call to a function that it lacks.
contract GasBurningPunks is PunkLikeNft {
    fallback() external {
        assembly {
            invalid()
        }
    }
}

/// @dev A call to a function that it lacks succeeds, and does nothing.
contract SilentEarlyNft is FungibleLookingNft {
    fallback() external {}
}

/// @dev An ERC-721 that has kept `transfer(to, id)`, and gives no reason when a contract has no hook.
contract TransferableERC721 is TestERC721("BOTH") {
    function transfer(address to, uint256 id) external {
        _transfer(msg.sender, to, id);
    }

    /// @dev Anyone can move its NFTs, as a second address does.
    function move(address from, address to, uint256 id) external {
        _transfer(from, to, id);
    }

    function safeTransferFrom(address from, address to, uint256 id, bytes memory) public override {
        // solhint-disable-next-line gas-custom-errors, reason-string
        require(to.code.length == 0);
        transferFrom(from, to, id);
    }
}

/// @dev A second address of a collection, which shows nothing that an ERC-20 lacks.
contract FungibleLookingSecondAddress {
    TransferableERC721 private immutable TOKEN;

    constructor(TransferableERC721 token) {
        TOKEN = token;
    }

    function transfer(address to, uint256 id) external {
        TOKEN.move(msg.sender, to, id);
    }

    function balanceOf(address account) external view returns (uint256) {
        return TOKEN.balanceOf(account);
    }
}
