document.title = 'switchwatch';
