/**
 * A typed PKCS#11 client that speaks p11-kit's RPC protocol. Start at {@link org.pkcs11rpc.rpc.client.Pkcs11Client}.
 */
module org.pkcs11rpc.rpc {
    requires static org.jspecify;

    exports org.pkcs11rpc.rpc.client;
    exports org.pkcs11rpc.rpc.error;
    exports org.pkcs11rpc.rpc.transport;
    exports org.pkcs11rpc.rpc.types;
}
