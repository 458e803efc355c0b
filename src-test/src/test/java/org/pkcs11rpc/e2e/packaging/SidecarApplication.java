package org.pkcs11rpc.e2e.packaging;

import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.util.Base64;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Runs in a container. It signs with one key object until it has done so after a second login, and fails if a call does. */
final class SidecarApplication {
    static final byte MESSAGE = 42;

    private SidecarApplication() {}

    public static void main(String[] arguments) throws Exception {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
            System.out.println("loading");
            store.load(null, null);
            Signature signature = Signature.getInstance("SHA256withECDSA", provider);
            signature.initSign((PrivateKey) store.getKey("ec", null));
            long logins = 0;
            while (logins < 2) {
                logins = provider.counters().get(Counter.LOGINS);
                signature.update(MESSAGE);
                System.out.println(
                        "login " + logins + " signed " + Base64.getEncoder().encodeToString(signature.sign()));
                Thread.sleep(50);
            }
        }
        System.out.println("done");
    }
}
