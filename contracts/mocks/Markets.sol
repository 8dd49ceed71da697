// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @dev It has no constructor to run, so its code can be put at a well-known token's address.
contract SettableToken is ERC20("", "") {
    string private _ticker;
    uint8 private _places;
    bool private _frozen;

    error Frozen();

    function setUp(string calldata ticker, uint8 places) external {
        (_ticker, _places) = (ticker, places);
    }

    function freeze() external {
        _frozen = true;
    }

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function drop(address to, uint256 amount, uint160 others) external {
        _mint(to, amount);
        for (uint160 i = 0; i < others; ++i) _mint(address(0x10000 + i), amount);
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        if (_frozen) revert Frozen();
        return super.transfer(to, amount);
    }

    function symbol() public view override returns (string memory) {
        return _ticker;
    }

    function decimals() public view override returns (uint8) {
        return _places;
    }
}

interface IMintablePool {
    function mint(address to, int24 lower, int24 upper, uint128 liquidity, bytes calldata data) external;
    function token0() external view returns (SettableToken);
    function token1() external view returns (SettableToken);
}

/// @dev Fills the whole range of a Uniswap 3 pool whose fee is 0.3%.
contract LiquidityProvider {
    function provide(IMintablePool pool, uint128 liquidity) external {
        pool.mint(address(this), -887_220, 887_220, liquidity, "");
    }

    function uniswapV3MintCallback(uint256 amount0, uint256 amount1, bytes calldata) external {
        IMintablePool(msg.sender).token0().mint(msg.sender, amount0);
        IMintablePool(msg.sender).token1().mint(msg.sender, amount1);
    }
}

/// @dev Its hook writes, so only a trace shows whether it took part in a transfer.
contract CountingNftHolder {
    uint256 public received;

    function onERC721Received(address, address, uint256, bytes calldata) external returns (bytes4) {
        ++received;
        return this.onERC721Received.selector;
    }
}
