package org.pkcs11rpc.e2e.watching;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.Signature;
import java.security.SignatureException;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** A program that needs only {@code java.base}. It takes a URI, and signs once, or until it is killed. */
record Application(Pkcs11RpcProvider provider, PrivateKey key) {
    static Application of(String uri) throws IOException, GeneralSecurityException {
        Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(uri);
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(null, null);
        return new Application(provider, (PrivateKey) store.getKey("rsa", null));
    }

    int sign() throws GeneralSecurityException {
        Signature signature = Signature.getInstance("SHA256withRSA", provider);
        signature.initSign(key);
        return signature.sign().length;
    }

    public static void main(String[] arguments) throws Exception {
        Application application = of(arguments[0]);
        System.out.println("signed " + application.sign());
        while (arguments.length > 1) {
            try {
                application.sign();
            } catch (SignatureException | ProviderException e) {
                System.out.println(e);
            }
            Thread.sleep(20);
        }
        application.provider.close();
    }
}
