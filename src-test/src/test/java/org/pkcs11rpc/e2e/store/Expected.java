package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.security.interfaces.XECKey;
import java.util.List;
import java.util.Optional;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.Mac;
import javax.crypto.interfaces.DHKey;
import org.pkcs11rpc.rpc.types.Bytes;

/** What an alias should hold. The JDK is the referee of whether a token key is the right one. */
sealed interface Expected {
    void assertAt(KeyStore store, String alias) throws GeneralSecurityException;

    default Optional<PublicKey> publicKey() {
        return Optional.empty();
    }

    record Trusted(X509Certificate certificate) implements Expected {
        @Override
        public Optional<PublicKey> publicKey() {
            return Optional.of(certificate.getPublicKey());
        }

        @Override
        public void assertAt(KeyStore store, String alias) throws GeneralSecurityException {
            assertThat(store.isCertificateEntry(alias)).isTrue();
            assertThat(store.getCertificate(alias)).isEqualTo(certificate);
        }
    }

    /** {@code answer} is what {@link #answerOf} gave for the key before it was stored. */
    record Secret(Bytes answer) implements Expected {
        static Bytes answerOf(Key key, Provider provider) throws GeneralSecurityException {
            if (key.getAlgorithm().equals("AES")) {
                Cipher cipher = Cipher.getInstance("AES", provider);
                cipher.init(Cipher.ENCRYPT_MODE, key);
                return Bytes.of(cipher.doFinal(Stores.MESSAGE));
            }
            Mac mac = Mac.getInstance("HmacSHA256", provider);
            mac.init(key);
            return Bytes.of(mac.doFinal(Stores.MESSAGE));
        }

        @Override
        public void assertAt(KeyStore store, String alias) throws GeneralSecurityException {
            assertThat(answerOf(store.getKey(alias, null), store.getProvider())).isEqualTo(answer);
        }
    }

    record Private(List<X509Certificate> chain) implements Expected {
        @Override
        public Optional<PublicKey> publicKey() {
            return Optional.of(chain.get(0).getPublicKey());
        }

        Certificate[] certificates() {
            return chain.toArray(Certificate[]::new);
        }

        @Override
        public void assertAt(KeyStore store, String alias) throws GeneralSecurityException {
            assertThat(store.getCertificateChain(alias)).containsExactly(certificates());
            assertIs(store, ((KeyStore.PrivateKeyEntry) store.getEntry(alias, null)).getPrivateKey());
        }

        void assertIs(KeyStore store, PrivateKey key) throws GeneralSecurityException {
            PublicKey publicKey = chain.get(0).getPublicKey();
            if (publicKey instanceof XECKey || publicKey instanceof DHKey) {
                KeyPairGenerator generator = KeyPairGenerator.getInstance(publicKey.getAlgorithm());
                generator.initialize(publicKey instanceof DHKey dh ? dh.getParams() : ((XECKey) publicKey).getParams());
                KeyPair peer = generator.generateKeyPair();
                assertThat(agree(
                                KeyAgreement.getInstance(key.getAlgorithm(), store.getProvider()),
                                key,
                                peer.getPublic()))
                        .isEqualTo(agree(KeyAgreement.getInstance(key.getAlgorithm()), peer.getPrivate(), publicKey));
            } else {
                assertThat(Stores.signsFor(store, key, publicKey)).isTrue();
            }
        }

        private static byte[] agree(KeyAgreement agreement, Key own, Key peer) throws InvalidKeyException {
            agreement.init(own);
            agreement.doPhase(peer, true);
            return agreement.generateSecret();
        }
    }
}
