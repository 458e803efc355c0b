package org.pkcs11rpc.e2e.table;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.KeyStore;
import java.security.SecureRandom;
import java.security.Security;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** {@code x-sun-compatible}. */
class SunCompatibleTest {
    private static final String URI = StandardToken.server(Generation.newest()).uri("web");

    @ParameterizedTest
    @CsvSource({"'', SunPKCS11-PKCS11RPC", "&x-name=web, SunPKCS11-web"})
    void codeThatWasWrittenForSunPkcs11FindsItsNames(String setting, String name) throws Exception {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(URI + "&x-sun-compatible=true" + setting)) {
            Security.addProvider(provider);
            for (KeyStore store : new KeyStore[] {
                KeyStore.getInstance("PKCS11"), KeyStore.getInstance("pkcs11", name), KeyStore.getInstance("PKCS11RPC")
            }) {
                store.load(null, SoftHsm.PIN.toCharArray());
                assertThat(store.getKey("rsa", null)).isInstanceOf(TokenKey.class);
            }
            assertThat(Security.getProviders("KeyStore.PKCS11")).containsExactly(provider);
            assertThat(SecureRandom.getInstance("PKCS11").getProvider()).isSameAs(provider);
            assertThat(new SecureRandom().getProvider()).isNotSameAs(provider);
        } finally {
            Security.removeProvider(name);
        }
    }

    @Test
    void byDefaultTheTypeIsLeftToSunPkcs11() {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(URI + "&x-name=web")) {
            assertThat(provider.getName()).isEqualTo("PKCS11RPC-web");
            assertThat(provider.getService("KeyStore", "PKCS11")).isNull();
        }
    }
}
