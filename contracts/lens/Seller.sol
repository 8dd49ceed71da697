// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

interface IPairFactory {
    function getPair(address a, address b) external view returns (address);
}

interface IPair {
    function getReserves() external view returns (uint256, uint256, uint256);
}

interface IPoolFactory {
    function getPool(address a, address b, uint24 fee) external view returns (address);
}

interface IPool {
    function slot0() external view returns (uint160 sqrtPrice);
    function swap(address to, bool zeroForOne, int256 amount, uint160 limit, bytes calldata data) external;
}

interface IDecimals {
    function decimals() external view returns (uint8);
}

struct Market {
    /// @dev Uniswap 2's factory, and Uniswap 3's. Either may have no code.
    address pairs;
    address pools;
    address wrappedCoin;
    address[] dollars;
}

/// @notice Sells tokens in thought, price impact included. It exists only inside the `eth_call` of a `Quoter`.
contract Seller {
    uint256 private constant GAS_PER_SWAP = 1_500_000;
    /// @dev A sale stops once the price has fallen to about a thousandth, which bounds the ticks that it crosses.
    uint256 private constant DEEPEST_FALL = 32;
    uint160 private constant MIN_SQRT_PRICE = 4295128740;
    uint160 private constant MAX_SQRT_PRICE = 1461446703485210103287273052203988822378723970341;

    error Quote(uint256 amountOut);

    /// @dev The pool asks to be paid here, having paid out. The revert undoes that, and carries the amount.
    function uniswapV3SwapCallback(int256 amount0, int256 amount1, bytes calldata) external pure {
        int256 out = amount0 < amount1 ? amount0 : amount1;
        revert Quote(out < 0 ? uint256(-out) : 0);
    }

    /// @notice In millionths of a dollar, by the best of the direct sales and the sale for the wrapped coin.
    function worthOf(Market calldata market, address token, uint256 amount)
        external
        returns (bool found, uint256 worth)
    {
        (found, worth) = _forDollars(market, token, amount);
        if (token == market.wrappedCoin) return (found, worth);
        (bool listed, uint256 coins) = _sell(market, token, market.wrappedCoin, amount);
        if (!listed) return (found, worth);
        (bool priced, uint256 dollars) = _forDollars(market, market.wrappedCoin, coins);
        return (found || priced, dollars > worth ? dollars : worth);
    }

    function _forDollars(Market calldata market, address token, uint256 amount)
        private
        returns (bool found, uint256 best)
    {
        for (uint256 i = 0; i < market.dollars.length; ++i) {
            (bool listed, uint256 out) = _sell(market, token, market.dollars[i], amount);
            if (!listed) continue;
            found = true;
            out = (out * 1e6) / 10 ** IDecimals(market.dollars[i]).decimals();
            if (out > best) best = out;
        }
    }

    function _sell(Market calldata market, address token, address base, uint256 amount)
        private
        returns (bool found, uint256 best)
    {
        address pair = market.pairs.code.length == 0 ? address(0) : IPairFactory(market.pairs).getPair(token, base);
        if (pair != address(0)) (found, best) = (true, _inPair(pair, token < base, amount));
        if (market.pools.code.length == 0) return (found, best);
        uint24[4] memory fees = [uint24(100), 500, 3000, 10_000];
        for (uint256 i = 0; i < fees.length; ++i) {
            address pool = IPoolFactory(market.pools).getPool(token, base, fees[i]);
            if (pool == address(0)) continue;
            found = true;
            uint256 out = _inPool(pool, token < base, amount);
            if (out > best) best = out;
        }
    }

    function _inPair(address pair, bool zeroForOne, uint256 amount) private view returns (uint256) {
        (uint256 reserveIn, uint256 reserveOut, ) = IPair(pair).getReserves();
        if (!zeroForOne) (reserveIn, reserveOut) = (reserveOut, reserveIn);
        uint256 sold = (amount > type(uint112).max ? type(uint112).max : amount) * 997;
        return reserveIn == 0 ? 0 : (sold * reserveOut) / (reserveIn * 1000 + sold);
    }

    function _inPool(address pool, bool zeroForOne, uint256 amount) private returns (uint256 out) {
        uint256 price = IPool(pool).slot0();
        uint256 limit = zeroForOne ? price / DEEPEST_FALL : price * DEEPEST_FALL;
        limit = limit < MIN_SQRT_PRICE ? MIN_SQRT_PRICE : limit > MAX_SQRT_PRICE ? MAX_SQRT_PRICE : limit;
        int256 sold = int256(amount > type(uint128).max ? type(uint128).max : amount);
        bytes memory swap = abi.encodeCall(IPool.swap, (address(this), zeroForOne, sold, uint160(limit), ""));
        bytes4 quote = Quote.selector;
        assembly {
            let ok := call(GAS_PER_SWAP, pool, 0, add(swap, 32), mload(swap), 0, 36)
            // The pool only ever looks at the sold token's balance, and drops what that call reverts with.
            let isQuote := and(eq(returndatasize(), 36), eq(shl(224, shr(224, mload(0))), quote))
            if and(iszero(ok), isQuote) { out := mload(4) }
        }
    }
}
