/** The PKCS11RPC security provider. */
module org.pkcs11rpc.provider {
    requires static org.jspecify;
    requires transitive org.pkcs11rpc.keystore;
    requires org.bouncycastle.provider;

    exports org.pkcs11rpc.provider;

    provides java.security.Provider with
            org.pkcs11rpc.provider.Pkcs11RpcProvider;
}
