// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @dev ENS's registry and a plain resolver in one. It has no constructor, so its code can be put at any address.
contract MockEns {
    mapping(bytes32 node => address) public resolver;
    mapping(bytes32 node => address) public addr;

    function set(bytes32 node, address newResolver, address account) external {
        resolver[node] = newResolver;
        addr[node] = account;
    }
}

/// @dev Answers for every name below its own (ENSIP-10). With no account, it points to a gateway (EIP-3668).
contract MockWildcardResolver {
    error OffchainLookup(address sender, string[] urls, bytes callData, bytes4 callback, bytes extraData);

    address private immutable ACCOUNT;

    constructor(address account) {
        ACCOUNT = account;
    }

    function resolve(bytes calldata, bytes calldata data) external view returns (bytes memory) {
        if (ACCOUNT == address(0)) revert OffchainLookup(address(this), new string[](0), data, bytes4(0), "");
        return abi.encode(ACCOUNT);
    }
}

/// @dev Still has an old answer under `addr`.
contract MockMovedResolver is MockWildcardResolver {
    address private immutable STALE;

    constructor(address account, address stale) MockWildcardResolver(account) {
        STALE = stale;
    }

    function addr(bytes32) external view returns (address) {
        return STALE;
    }
}

contract MockUniversalResolver {
    MockWildcardResolver private immutable RESOLVER;

    constructor(MockWildcardResolver resolver) {
        RESOLVER = resolver;
    }

    function resolve(bytes calldata name, bytes calldata data) external view returns (bytes memory, address) {
        return (RESOLVER.resolve(name, data), address(RESOLVER));
    }
}
