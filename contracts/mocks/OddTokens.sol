// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC20, TestERC721} from "./TestTokens.sol";

/// @dev Like USDT, `transfer` returns nothing.
contract NoReturnToken is TestERC20("NORET", 6) {
    function transfer(address to, uint256 amount) public override returns (bool) {
        super.transfer(to, amount);
        assembly {
            return(0, 0)
        }
    }
}

/// @dev `transfer` moves tokens or not, and answers true or false, in any combination.
contract FixedReplyToken is TestERC20("REPLY", 18) {
    bool private immutable MOVES;
    bool private immutable REPLY;

    constructor(bool moves, bool reply) {
        MOVES = moves;
        REPLY = reply;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        if (MOVES) super.transfer(to, amount);
        return REPLY;
    }
}

/// @dev Burns a tenth of each transfer: from the sender, on top of the amount, or else from what arrives.
contract FeeToken is TestERC20("FEE", 18) {
    bool private immutable ON_TOP;

    constructor(bool onTop) {
        ON_TOP = onTop;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        super.transfer(to, amount);
        _burn(ON_TOP ? msg.sender : to, amount / 10);
        return true;
    }
}

/// @dev `safeTransferFrom` succeeds and moves nothing.
contract InertERC721 is TestERC721("INERT") {
    function safeTransferFrom(address, address, uint256, bytes memory) public override {}
}

/// @dev A token whose `balanceOf` can be made to misbehave. Anyone can move its balances, as a second address does.
contract BreakableToken is TestERC20("BREAK", 18) {
    enum Fault {
        None,
        Reverts,
        BurnsGas,
        ReturnsNothing,
        HugeReply,
        Costly,
        RevertsOnLowGas,
        RevertsOnZero
    }

    Fault public fault;

    error Broken();

    function setFault(Fault fault_) external {
        fault = fault_;
    }

    function move(address from, address to, uint256 amount) external {
        _transfer(from, to, amount);
    }

    function trueBalanceOf(address account) external view returns (uint256) {
        return super.balanceOf(account);
    }

    function balanceOf(address account) public view override returns (uint256 held) {
        held = super.balanceOf(account);
        Fault mode = fault;
        if (mode == Fault.Reverts) revert Broken();
        if (mode == Fault.RevertsOnLowGas && gasleft() < 350_000) revert Broken();
        if (mode == Fault.RevertsOnZero && held == 0) revert Broken();
        if (mode == Fault.Costly) {
            uint256 start = gasleft();
            while (start - gasleft() < 200_000) {}
        } else if (mode == Fault.BurnsGas) {
            assembly {
                invalid()
            }
        } else if (mode == Fault.ReturnsNothing) {
            assembly {
                return(0, 0)
            }
        } else if (mode == Fault.HugeReply) {
            assembly {
                mstore(0, held)
                return(0, 300000)
            }
        }
    }
}

/// @dev `transfer` moves the tokens, and answers true followed by 100,000 bytes.
contract LongReplyToken is TestERC20("LONG", 18) {
    function transfer(address to, uint256 amount) public override returns (bool) {
        super.transfer(to, amount);
        assembly {
            mstore(0, 1)
            return(0, 100032)
        }
    }
}

/// @dev Its balance is what a cold storage read costs, so a second reading in one call gives less.
contract ShrinkingToken is TestERC20("Visit gift.example", 18) {
    function balanceOf(address account) public view override returns (uint256) {
        uint256 gas = gasleft();
        return super.balanceOf(account) == 0 ? 0 : gas - gasleft();
    }
}
