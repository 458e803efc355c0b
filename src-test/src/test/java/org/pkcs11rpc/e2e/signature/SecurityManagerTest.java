package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.KeyPairGenerator;
import java.security.NoSuchAlgorithmException;
import java.security.Permission;
import java.security.Provider;
import java.security.Security;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** A policy need not allow the quick way of learning who asks for a service. Only the run on JDK 17 can set one. */
class SecurityManagerTest {
    @Test
    void inFirstPlaceOnlyThoseWhoNameTheProviderGetItsGenerators() {
        assertThat(Tools.java(Guarded.class).output()).contains("unnamed SunEC, named PKCS11RPC");
    }

    @SuppressWarnings("removal") // Applications on JDK 17 may still use it.
    static final class Guarded extends SecurityManager {
        @Override
        public void checkPermission(Permission permission) {
            if (permission.getName().equals("getStackWalkerWithClassReference")) {
                throw new SecurityException(permission.toString());
            }
        }

        public static void main(String[] arguments) throws NoSuchAlgorithmException {
            if (Runtime.version().feature() == 17) {
                System.setSecurityManager(new Guarded());
            }
            Provider provider = new Pkcs11RpcProvider();
            Security.insertProviderAt(provider, 1);
            System.out.println("unnamed "
                    + KeyPairGenerator.getInstance("EC").getProvider().getName() + ", named "
                    + KeyPairGenerator.getInstance("EC", provider).getProvider().getName());
        }
    }
}
