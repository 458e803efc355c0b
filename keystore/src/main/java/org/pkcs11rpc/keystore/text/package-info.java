/** Help with text that people type: invisible characters and misspelt names. */
@NullMarked
package org.pkcs11rpc.keystore.text;

import org.jspecify.annotations.NullMarked;
