package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.InvalidKeyException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.util.List;
import javax.xml.crypto.dsig.CanonicalizationMethod;
import javax.xml.crypto.dsig.DigestMethod;
import javax.xml.crypto.dsig.Reference;
import javax.xml.crypto.dsig.SignedInfo;
import javax.xml.crypto.dsig.Transform;
import javax.xml.crypto.dsig.XMLSignatureFactory;
import javax.xml.crypto.dsig.dom.DOMSignContext;
import javax.xml.crypto.dsig.dom.DOMValidateContext;
import javax.xml.crypto.dsig.spec.C14NMethodParameterSpec;
import javax.xml.crypto.dsig.spec.TransformParameterSpec;
import org.apache.xml.security.Init;
import org.apache.xml.security.signature.XMLSignature;
import org.apache.xml.security.transforms.Transforms;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;
import org.w3c.dom.Document;

/** Santuario and the JDK's XML signatures, with the provider in last place. The JDK verifies, with a software key. */
class XmlSignatureTest {
    private static final String RSA = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
    private static final String PSS = "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1";
    private static final String ECDSA = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256";
    private static final String C14N = CanonicalizationMethod.EXCLUSIVE;

    @AutoClose
    private static Site site;

    private static KeyStore store;

    @BeforeAll
    static void load() throws Exception {
        Init.init();
        site = Site.standard().withProviderInstalled();
        store = Site.load(site.path(Site.WEB));
    }

    @ParameterizedTest
    @CsvSource({
        RSA + ", RSA, false",
        ECDSA + ", P256, false",
        RSA + ", RSA, true",
        ECDSA + ", P256, true",
        PSS + ", RSA, true"
    })
    void bothSign(String algorithm, KeyType type, boolean named) throws Exception {
        assertSigned(santuario(algorithm, type, named), type);
        assertSigned(jdk(algorithm, type, named), type);
    }

    @Test
    void pssNeedsTheName() {
        assertThatThrownBy(() -> santuario(PSS, KeyType.RSA, false)).hasRootCauseInstanceOf(InvalidKeyException.class);
        assertThatThrownBy(() -> jdk(PSS, KeyType.RSA, false)).hasRootCauseInstanceOf(InvalidKeyException.class);
    }

    private static Document santuario(String algorithm, KeyType type, boolean named) throws Exception {
        Document document = Invoice.create();
        XMLSignature signature = named ? named(document, algorithm) : new XMLSignature(document, "", algorithm, C14N);
        document.getDocumentElement().appendChild(signature.getElement());
        Transforms transforms = new Transforms(document);
        transforms.addTransform(Transform.ENVELOPED);
        signature.addDocument("", transforms, DigestMethod.SHA256);
        signature.sign(store.getKey(type.label(), null));
        return document;
    }

    private static XMLSignature named(Document document, String algorithm) throws Exception {
        return new XMLSignature(document, "", algorithm, CanonicalizationMethod.EXCLUSIVE, store.getProvider());
    }

    private static Document jdk(String algorithm, KeyType type, boolean named) throws Exception {
        XMLSignatureFactory factory = XMLSignatureFactory.getInstance("DOM", "XMLDSig");
        Reference whole = factory.newReference(
                "",
                factory.newDigestMethod(DigestMethod.SHA256, null),
                List.of(factory.newTransform(Transform.ENVELOPED, (TransformParameterSpec) null)),
                null,
                null);
        SignedInfo info = factory.newSignedInfo(
                factory.newCanonicalizationMethod(C14N, (C14NMethodParameterSpec) null),
                factory.newSignatureMethod(algorithm, null),
                List.of(whole));
        Document document = Invoice.create();
        DOMSignContext context =
                new DOMSignContext((PrivateKey) store.getKey(type.label(), null), document.getDocumentElement());
        if (named) {
            context.setProperty("org.jcp.xml.dsig.internal.dom.SignatureProvider", store.getProvider());
        }
        factory.newXMLSignature(info, null).sign(context);
        return document;
    }

    private static void assertSigned(Document document, KeyType type) throws Exception {
        DOMValidateContext context = new DOMValidateContext(
                StandardToken.identity(type).key().publicKey(),
                Invoice.sent(document).getDocumentElement().getLastChild());
        assertThat(XMLSignatureFactory.getInstance("DOM", "XMLDSig")
                        .unmarshalXMLSignature(context)
                        .validate(context))
                .isTrue();
    }
}
