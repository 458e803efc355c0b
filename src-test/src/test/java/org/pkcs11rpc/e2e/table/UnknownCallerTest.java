package org.pkcs11rpc.e2e.table;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStoreSpi;
import java.security.NoSuchAlgorithmException;
import java.security.Provider;
import java.security.Security;
import java.security.SignatureSpi;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.keystore.store.ProviderState;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;
import org.pkcs11rpc.provider.table.ServiceTable;

/** A later JDK may ask for services from classes that the provider does not know. */
class UnknownCallerTest {
    private static final String RENAMED = "sun.security.jca.ServiceSearch";

    private final Provider provider = new Pkcs11RpcProvider();
    private final ServiceTable table = new ServiceTable(provider, new ProviderState(Optional.empty()), false);

    @AfterEach
    void remove() {
        Security.removeProvider(provider.getName());
    }

    @Test
    void inFirstPlaceTheProviderTakesNothingFromTheJdk() throws Exception {
        Security.insertProviderAt(provider, 1);
        assertThat(table.find("KeyPairGenerator", "EC", RENAMED)).isNull();
        assertThat(table.find("KeyGenerator", "AES", RENAMED)).isNull();
        assertThat(table.find("KeyFactory", "RSA", RENAMED)).isNull();
        assertThat(table.find("MessageDigest", "SHA-256", RENAMED)).isNull();
        assertThatThrownBy(() ->
                        table.find("Cipher", "AES_256/GCM/NoPadding", RENAMED).newInstance(null))
                .isInstanceOf(NoSuchAlgorithmException.class)
                .hasMessageContaining("left to other providers");
        assertThat(table.find("KeyStore", "PKCS11RPC", RENAMED).newInstance(null))
                .isInstanceOf(KeyStoreSpi.class);
        assertThat(table.find("Signature", "SHA256withRSA", RENAMED).newInstance(null))
                .isInstanceOf(SignatureSpi.class);
    }

    @Test
    void inLastPlaceEveryServiceWorks() throws Exception {
        Security.addProvider(provider);
        for (Provider.Service service : table.services()) {
            assertThat(table.find(service.getType(), service.getAlgorithm(), RENAMED))
                    .isSameAs(service);
            assertThat(service.newInstance(null)).isNotNull();
        }
    }
}
