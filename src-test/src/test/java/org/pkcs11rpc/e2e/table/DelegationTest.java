package org.pkcs11rpc.e2e.table;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.AlgorithmParameters;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.Signature;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.List;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SealedObject;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.cipher.Rig;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** The services that the JDK supplies, and what happens when a provider in first place hands every request to this one. */
class DelegationTest {
    private static final byte[] MESSAGE = Rig.bytes(20);
    private static final Map<String, AlgorithmParameterSpec> PARAMETERS = Map.of(
            "AES", new IvParameterSpec(Rig.bytes(16)),
            "GCM", new GCMParameterSpec(96, Rig.bytes(12)),
            "OAEP", new OAEPParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, PSource.PSpecified.DEFAULT),
            "EC", new ECGenParameterSpec("secp384r1"),
            "RSASSA-PSS", new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));

    @AfterEach
    void removeDelegator() {
        Security.removeProvider(Delegator.NAME);
    }

    @Test
    void parametersAreTheJdksAndNeedNoServer() throws Exception {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            for (var each : PARAMETERS.entrySet()) {
                AlgorithmParameters jdk = AlgorithmParameters.getInstance(each.getKey());
                jdk.init(each.getValue());
                AlgorithmParameters ours = AlgorithmParameters.getInstance(each.getKey(), provider);
                ours.init(jdk.getEncoded());
                assertThat(ours.getProvider()).isSameAs(provider);
                assertThat(ours).hasToString(jdk.toString());
            }
        }
    }

    @Test
    void aSealedObjectOpensWithTheProviderNamed() throws Exception {
        Rig rig = Rig.softHsm();
        SecretKey key = rig.copy(Rig.aes(32));
        SealedObject sealed = new SealedObject("text", rig.cipher("AES/GCM/NoPadding", Cipher.ENCRYPT_MODE, key, null));
        Security.addProvider(rig.provider());
        try {
            assertThat(sealed.getObject(key, "PKCS11RPC")).isEqualTo("text");
        } finally {
            Security.removeProvider("PKCS11RPC");
        }
    }

    @Test
    void aSearchThatIsPassedOnStillLeavesSoftwareKeysToTheJdk() throws Exception {
        Rig rig = Rig.softHsm();
        Security.insertProviderAt(new Delegator(rig.provider(), false), 1);

        assertThat(KeyPairGenerator.getInstance("EC").getProvider().getName()).isEqualTo("SunEC");
        assertThat(KeyGenerator.getInstance("AES").getProvider().getName()).isEqualTo("SunJCE");
        assertThat(KeyFactory.getInstance("RSA").getProvider().getName()).isEqualTo("SunRsaSign");
        Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
        assertThat(cipher.getBlockSize()).isEqualTo(16);
        cipher.init(Cipher.ENCRYPT_MODE, Rig.aes(16));
        assertThat(cipher.getProvider().getName()).isEqualTo("SunJCE");
        assertThat(KeyGenerator.getInstance("AES", Delegator.NAME).generateKey())
                .isInstanceOf(TokenKey.class);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void noWorkComesBackThroughADelegator(boolean wrapsServices) throws Exception {
        byte[] digest = MessageDigest.getInstance("SHA-256").digest(MESSAGE);
        KeyPair pair = Rig.pair(KeyType.P256);
        Rig rig = Rig.softHsm();
        Key onToken = rig.stored(KeyType.P256.label());
        Security.insertProviderAt(new Delegator(rig.provider(), wrapsServices), 1);

        assertThat(MessageDigest.getInstance("SHA-256").digest(MESSAGE)).isEqualTo(digest);
        assertThat(MessageDigest.getInstance("SHA-256", Delegator.NAME).digest(MESSAGE))
                .isEqualTo(digest);
        for (var each : PARAMETERS.entrySet()) {
            AlgorithmParameters parameters = AlgorithmParameters.getInstance(each.getKey());
            parameters.init(each.getValue());
            assertThat(parameters.getEncoded()).isNotEmpty();
        }
        assertThat(KeyFactory.getInstance("EC")
                        .generatePublic(new X509EncodedKeySpec(pair.getPublic().getEncoded())))
                .isEqualTo(pair.getPublic());
        for (Key key : List.of(pair.getPrivate(), onToken)) {
            Signature signature = Signature.getInstance("SHA256withECDSA");
            signature.initSign((PrivateKey) key);
            signature.update(MESSAGE);
            byte[] signed = signature.sign();
            Signature verifier = Signature.getInstance("SHA256withECDSA");
            verifier.initVerify(pair.getPublic());
            verifier.update(MESSAGE);
            assertThat(verifier.verify(signed)).isTrue();
        }
    }

    /** Passes on each request for a service, or if it wraps services, each request for an engine. */
    @SuppressWarnings("serial")
    private static final class Delegator extends Provider {
        static final String NAME = "Delegator";

        private final Provider target;
        private final boolean wrapsServices;

        Delegator(Provider target, boolean wrapsServices) {
            super(NAME, "1", "Hands everything to another provider");
            this.target = target;
            this.wrapsServices = wrapsServices;
        }

        @Override
        public Service getService(String type, String algorithm) {
            Service service = target.getService(type, algorithm);
            if (!wrapsServices
                    || target.getServices().stream()
                            .noneMatch(each -> each.getType().equals(type)
                                    && each.getAlgorithm().equals(algorithm))) {
                return service;
            }
            return new Service(this, type, algorithm, NAME, null, null) {
                @Override
                public Object newInstance(Object parameter) throws NoSuchAlgorithmException {
                    return (service != null ? service : target.getService(type, algorithm)).newInstance(parameter);
                }
            };
        }
    }
}
