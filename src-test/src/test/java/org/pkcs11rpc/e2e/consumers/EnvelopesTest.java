package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import org.apache.xml.security.Init;
import org.apache.xml.security.encryption.XMLCipher;
import org.apache.xml.security.keys.KeyInfo;
import org.apache.xml.security.utils.EncryptionConstants;
import org.bouncycastle.cms.CMSAuthEnvelopedData;
import org.bouncycastle.cms.CMSEnvelopedData;
import org.bouncycastle.cms.CMSException;
import org.bouncycastle.cms.RecipientInformation;
import org.bouncycastle.cms.jcajce.JceKeyTransAuthEnvelopedRecipient;
import org.bouncycastle.cms.jcajce.JceKeyTransEnvelopedRecipient;
import org.bouncycastle.cms.jcajce.JceKeyTransRecipient;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.w3c.dom.Document;
import org.w3c.dom.Element;

/** Santuario decrypts XML, and bcpkix decrypts OpenSSL's CMS messages, on every generation. */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Generation#selected")
class EnvelopesTest {
    private static final String OAEP = "rsa_padding_mode:oaep";
    private static final Identity RECIPIENT = StandardToken.identity(KeyType.RSA);

    private static Site site;
    private static KeyStore store;
    private static PrivateKey key;

    @Parameter
    Generation generation;

    @BeforeParameterizedClassInvocation
    static void load(Generation generation) throws Exception {
        Init.init();
        site = Site.before(StandardToken.server(generation)).withProviderInstalled();
        store = Site.load(site.write("decrypt.p11", Manual.snippet("decrypt.p11")));
        key = (PrivateKey) store.getKey("rsa", null);
    }

    @AfterParameterizedClassInvocation
    static void close() {
        site.close();
    }

    static Stream<Arguments> xml() {
        return namedAndNot(
                List.of(XMLCipher.RSA_OAEP, XMLCipher.RSA_OAEP_11, XMLCipher.RSA_v1dot5),
                List.of(XMLCipher.AES_256_GCM, XMLCipher.AES_128));
    }

    @ParameterizedTest
    @MethodSource("xml")
    void santuarioDecrypts(String transport, String content, boolean named) throws Exception {
        Document document = encryptedInvoice(transport, content);
        Element encryptedData = document.getDocumentElement();
        assertThat(encryptedData.getLocalName()).isEqualTo("EncryptedData");

        XMLCipher cipher = named ? XMLCipher.getProviderInstance("PKCS11RPC") : XMLCipher.getInstance();
        cipher.init(XMLCipher.DECRYPT_MODE, null);
        cipher.setKEK(key);
        cipher.doFinal(document, encryptedData);

        assertThat(document.getDocumentElement().getTextContent()).isEqualTo(Invoice.TOTAL);
    }

    static Stream<Arguments> cms() {
        return namedAndNot(
                List.of("rsa_padding_mode:pkcs1", OAEP, OAEP + " rsa_oaep_md:sha256"),
                List.of("-aes-128-cbc", "-aes-256-cbc"));
    }

    @ParameterizedTest
    @MethodSource("cms")
    void bcpkixDecrypts(String keyOptions, String content, boolean named) throws Exception {
        RecipientInformation info = new CMSEnvelopedData(envelope(keyOptions, content))
                .getRecipientInfos()
                .iterator()
                .next();
        JceKeyTransRecipient recipient = new JceKeyTransEnvelopedRecipient(key);

        byte[] plaintext = named ? decryptNamed(info, recipient) : info.getContent(recipient);

        assertThat(plaintext).asString(UTF_8).isEqualTo(Invoice.TOTAL);
    }

    /** bcpkix asks for GCM's parameters by OID, which the JDK's providers do not know, whatever the key. */
    @Test
    void bcpkixNeedsTheNameForGcm() throws Exception {
        RecipientInformation info = new CMSAuthEnvelopedData(envelope(OAEP, "-aes-256-gcm"))
                .getRecipientInfos()
                .iterator()
                .next();

        assertThat(decryptNamed(info, new JceKeyTransAuthEnvelopedRecipient(key)))
                .asString(UTF_8)
                .isEqualTo(Invoice.TOTAL);
        for (PrivateKey anyKey : List.of(key, RECIPIENT.key().privateKey())) {
            assertThatThrownBy(() -> info.getContent(new JceKeyTransAuthEnvelopedRecipient(anyKey)))
                    .hasRootCauseInstanceOf(NoSuchAlgorithmException.class);
        }
    }

    private static byte[] decryptNamed(RecipientInformation info, JceKeyTransRecipient recipient) throws CMSException {
        return info.getContent(recipient.setProvider(store.getProvider()));
    }

    private static Stream<Arguments> namedAndNot(List<String> transports, List<String> contents) {
        return transports.stream()
                .flatMap(transport -> contents.stream()
                        .flatMap(content ->
                                Stream.of(false, true).map(named -> Arguments.of(transport, content, named))));
    }

    private static Document encryptedInvoice(String transport, String content) throws Exception {
        KeyGenerator generator = KeyGenerator.getInstance("AES", "SunJCE");
        generator.init(content.equals(XMLCipher.AES_128) ? 128 : 256);
        SecretKey contentKey = generator.generateKey();
        Document document = Invoice.create();

        boolean sha256 = transport.equals(XMLCipher.RSA_OAEP_11);
        XMLCipher wrapper = XMLCipher.getProviderInstance(transport, "SunJCE", null, sha256 ? XMLCipher.SHA256 : null);
        wrapper.init(XMLCipher.WRAP_MODE, RECIPIENT.key().publicKey());
        KeyInfo info = new KeyInfo(document);
        info.add(wrapper.encryptKey(document, contentKey, sha256 ? EncryptionConstants.MGF1_SHA256 : null, null));

        XMLCipher cipher = XMLCipher.getProviderInstance(content, "SunJCE");
        cipher.init(XMLCipher.ENCRYPT_MODE, contentKey);
        cipher.getEncryptedData().setKeyInfo(info);
        return Invoice.sent(cipher.doFinal(document, document.getDocumentElement()));
    }

    private static byte[] envelope(String keyOptions, String content) throws Exception {
        Path message = Scratch.path("message.der");
        Tools.openssl("cms", "-encrypt", "-binary", content, "-outform", "DER", "-out", message.toString())
                .with("-recip", RECIPIENT.cert().pem().toString())
                .with(Stream.of(keyOptions.split(" ", -1))
                        .flatMap(option -> Stream.of("-keyopt", option))
                        .toList())
                .withInput(Invoice.TOTAL)
                .output();
        return Files.readAllBytes(message);
    }
}
