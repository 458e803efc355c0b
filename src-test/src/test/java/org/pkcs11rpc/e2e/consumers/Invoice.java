package org.pkcs11rpc.e2e.consumers;

import java.io.IOException;
import java.io.StringReader;
import java.io.StringWriter;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.w3c.dom.Document;
import org.xml.sax.InputSource;
import org.xml.sax.SAXException;

/** The XML document that the tests sign and encrypt. */
final class Invoice {
    static final String TOTAL = "42.00";

    private Invoice() {}

    static Document create() throws IOException, ParserConfigurationException, SAXException {
        return parse("<invoice xmlns='urn:example'><total>" + TOTAL + "</total></invoice>");
    }

    /** The document as its recipient gets it: written out and parsed again. */
    static Document sent(Document document)
            throws IOException, ParserConfigurationException, SAXException, TransformerException {
        StringWriter text = new StringWriter();
        TransformerFactory.newInstance().newTransformer().transform(new DOMSource(document), new StreamResult(text));
        return parse(text.toString());
    }

    private static Document parse(String text) throws IOException, ParserConfigurationException, SAXException {
        return DocumentBuilderFactory.newDefaultNSInstance()
                .newDocumentBuilder()
                .parse(new InputSource(new StringReader(text)));
    }
}
